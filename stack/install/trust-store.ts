import { X509Certificate } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { rootCertificates } from 'node:tls';
import { JAVA } from './pins';

const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];

/**
 * The Java that we install knows only its own certificate authorities, so behind a company's proxy it can fetch
 * nothing. These options make it trust what the system and Node trust. The user's own Java is left as it is set up.
 */
export async function trustStoreOptions(java: string, scratch: string): Promise<string[]> {
  if (!java.includes(`${JAVA.name}-${JAVA.version}`)) return [];

  const files = [process.env.SSL_CERT_FILE, process.env.NODE_EXTRA_CA_CERTS, ...SYSTEM_BUNDLES];
  const bundles = await Promise.all(files.map(async (file) => (file ? readFile(file, 'utf8').catch(() => '') : '')));
  const certificates = [...rootCertificates, ...bundles]
    .join('\n')
    .match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);

  const store = join(scratch, 'trust.jks');
  await writeFile(store, keyStore([...new Set(certificates)].map((pem) => new X509Certificate(pem).raw)));
  return [`-Djavax.net.ssl.trustStore=${store}`, '-Djavax.net.ssl.trustStoreType=JKS'];
}

/** A JKS file of trusted certificates. It has no closing digest, which Java reads only when given a password. */
function keyStore(certificates: readonly Buffer[]): Buffer {
  const [magic, version, trustedEntry, noDate] = [0xfeedfeed, 2, 2, Buffer.alloc(8)];
  const number = (value: number, bytes = 4) => Buffer.from(value.toString(16).padStart(bytes * 2, '0'), 'hex');
  const text = (value: string) => Buffer.concat([number(value.length, 2), Buffer.from(value)]);
  return Buffer.concat([
    ...[number(magic), number(version), number(certificates.length)],
    ...certificates.flatMap((der, i) => [
      number(trustedEntry),
      text(`ca${i}`),
      noDate,
      text('X.509'),
      number(der.length),
      der,
    ]),
  ]);
}
