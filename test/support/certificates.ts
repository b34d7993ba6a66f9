import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export type Files = Record<'cert' | 'key', string>;

interface Request {
  /** Without one, it signs itself and can sign others. */
  readonly signer?: Files;
  readonly subject?: string;
  /** Such as `DNS:localhost`. */
  readonly hosts?: string;
  readonly isRsa?: boolean;
}

export function openssl(folder: string, ...args: string[]): void {
  execFileSync('openssl', args, { cwd: folder, stdio: 'pipe' });
}

/** Writes NAME.crt and NAME.key. */
export function certificate(
  folder: string,
  name: string,
  { signer, subject = name, hosts, isRsa }: Request = {},
): Files {
  const [cert, key] = [join(folder, `${name}.crt`), join(folder, `${name}.key`)];
  openssl(
    folder,
    ...['req', '-x509', '-nodes', '-days', '2', '-subj', `/CN=${subject}`, '-out', cert, '-keyout', key],
    ...(isRsa ? ['-newkey', 'rsa:2048'] : ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256']),
    ...(signer ? ['-CA', signer.cert, '-CAkey', signer.key, '-addext', 'basicConstraints=CA:FALSE'] : []),
    ...(hosts ? ['-addext', `subjectAltName=${hosts}`] : []),
  );
  return { cert, key };
}
