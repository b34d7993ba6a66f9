import { createHash, timingSafeEqual } from 'node:crypto';
import type { MiddlewareHandler } from 'hono';

export const isLoopback = (host: string) => /^(localhost|127(\.\d{1,3}){3}|\[?::1\]?)$/i.test(host);

/** With a token, a request must carry it. Without, it must name this machine: another site can point its own name at 127.0.0.1. */
export function access(token: string | undefined): MiddlewareHandler {
  return async (c, next) => {
    if (token === undefined) {
      if (isLoopback((c.req.header('host') ?? '').replace(/:\d+$/, ''))) return next();
      return c.text(
        'The dashboard answers only to localhost and 127.0.0.1, unless HEADRACE_DASHBOARD_TOKEN is set.',
        403,
      );
    }
    if (timingSafeEqual(digest(tokenIn(c.req.header('authorization'))), digest(token))) return next();
    return c.text('Give the token as the password, with any user name.', 401, {
      'WWW-Authenticate': 'Basic realm="Headrace", charset="UTF-8"',
    });
  };
}

function tokenIn(authorization = ''): string {
  const [, scheme = '', value = ''] = /^(Basic|Bearer) (.*)$/i.exec(authorization) ?? [];
  return /basic/i.test(scheme)
    ? Buffer.from(value, 'base64')
        .toString()
        .replace(/^[^:]*:/, '')
    : value;
}

const digest = (text: string) => createHash('sha256').update(text).digest();
