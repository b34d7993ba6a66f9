// A client of Trino's protocol. Trino's own for Node rounds the numbers of a bigint column to 53 bits.
import { setTimeout as sleep } from 'node:timers/promises';
import type { QueryEngine } from '../../pipelines/bank-vault/timing';
import type { RunningTrino } from '../../stack/engines/trino';

interface Page {
  readonly nextUri?: string;
  readonly data?: unknown[][];
  readonly error?: { readonly message: string };
  readonly stats: { readonly peakMemoryBytes: number };
}

/** For some seconds after it has started, Trino has not yet found its own node. */
const FINDS_NODE_MS = 60_000;

/** Only some of the errors that say so have a code of their own. */
const NO_NODE = /^No (worker )?nodes available/;

const TEXT_OR_LONG_INTEGER = /"(?:[^"\\]|\\.)*"|(?<=[,[])-?\d{16,}(?=[,\]])/g;

export function trinoEngine({ url, user, catalog }: RunningTrino, database: string, signal: AbortSignal): QueryEngine {
  const headers = {
    'X-Trino-User': user,
    'X-Trino-Catalog': catalog,
    'X-Trino-Time-Zone': 'UTC',
    'X-Trino-Schema': database,
    // Without it, times are rounded to milliseconds.
    'X-Trino-Client-Capabilities': 'PARAMETRIC_DATETIME',
  };

  async function pageAt(address: string, request: RequestInit = {}): Promise<Page> {
    const response = await fetch(address, { ...request, headers, signal }).catch((cause: unknown) => {
      throw new Error('The server gives no answer.', { cause });
    });
    const text = await response.text();
    if (!response.ok) throw new Error(`The server has answered with the status ${response.status}.`);
    const exact = text.replace(TEXT_OR_LONG_INTEGER, (token) => (token.startsWith('"') ? token : `"${token}"`));
    return JSON.parse(exact) as Page;
  }

  async function query(
    sql: string,
    deadline = Date.now() + FINDS_NODE_MS,
  ): Promise<{ rows: unknown[][]; peakBytes: number }> {
    let page = await pageAt(`${url}/v1/statement`, { method: 'POST', body: sql });
    const batches = [page.data ?? []];
    while (page.nextUri !== undefined) {
      page = await pageAt(page.nextUri);
      batches.push(page.data ?? []);
    }
    if (page.error && NO_NODE.test(page.error.message) && Date.now() < deadline) {
      await sleep(500, undefined, { signal });
      return query(sql, deadline);
    }
    if (page.error) throw new Error(page.error.message);
    return { rows: batches.flat(), peakBytes: page.stats.peakMemoryBytes };
  }

  return {
    name: 'Trino',
    rowsOf: async (sql) => (await query(sql)).rows,
    async run(sql) {
      const { rows, peakBytes } = await query(sql);
      return { rows: rows.length, peakBytes };
    },
  };
}
