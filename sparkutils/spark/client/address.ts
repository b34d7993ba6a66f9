import { SparkError } from '../../errors';

export interface Address {
  /** `host:port`. It is the only part that is safe to show. */
  readonly target: string;
  readonly loopback: boolean;
  readonly tls: boolean;
  readonly userId: string;
  readonly userAgent: string;
  readonly maxMessageBytes: number;
  readonly headers: Readonly<Record<string, string>>;
}

/** Reads `sc://host:port/;key=value;...`. Keys that the protocol does not define become headers. */
export function parseAddress(address: string): Address {
  const [, host, port = '15002', rest = ''] =
    /^sc:\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?\/?(;.*)?$/i.exec(address) ?? [];
  if (host === undefined || Number(port) > 65535) throw invalid('must look like sc://host:15002/;token=...');

  const pairs = rest.split(';').filter(Boolean).map(parsePair);
  const { token, use_ssl, user_id, user_agent, grpc_max_message_size, ...headers } = Object.fromEntries(pairs);
  // Sessions are pooled, so one that the address names is not used.
  delete headers.session_id;

  const loopback = /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(host);
  return {
    target: `${host}:${port}`,
    loopback,
    tls: use_ssl?.toLowerCase() === 'true' || (token !== undefined && !loopback),
    userId: user_id ?? 'headrace',
    userAgent: user_agent ?? 'headrace',
    maxMessageBytes: Number(grpc_max_message_size) || 128 * 2 ** 20,
    headers: token === undefined ? headers : { ...headers, authorization: `Bearer ${token}` },
  };
}

/** The address of one session, for another client. PySpark sends a token without TLS only to the name `localhost`. */
export function addressOfSession(address: string, sessionId: string): string {
  const { target, tls, userId } = parseAddress(address);
  const options = address.split(';').filter((pair, index) => index > 0 && !/^((session|user)_id=|$)/.test(pair));
  const server = tls ? target : target.replace(/^127\.0\.0\.1:/, 'localhost:');
  return [`sc://${server}/`, ...options, `user_id=${encodeURIComponent(userId)}`, `session_id=${sessionId}`].join(';');
}

function parsePair(pair: string): [string, string] {
  const [, key, value] = /^([\w.-]+)=((?:[^%]|%[0-7][\da-f])*)$/i.exec(pair) ?? [];
  if (key === undefined || value === undefined) throw invalid('must give each option as key=value');
  return [key, decodeURIComponent(value)];
}

function invalid(problem: string): SparkError {
  return new SparkError(`The Spark address ${problem}.`, { retryable: false });
}
