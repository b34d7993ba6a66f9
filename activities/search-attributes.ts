import type { Client, Connection } from '@temporalio/client';
import { SEARCH } from '../graph/labels';
import { MINUTE } from '../graph/time/duration';

const KEYWORD = 2;
const DEADLINE_MS = 5000;

/** Says whether runs can carry our search attributes, and registers them where that is allowed. A no is believed for a minute. */
export function searchability(): (client: Client) => Promise<boolean> {
  let [answer, askAgainAt] = [Promise.resolve(false), 0];
  return (client) => {
    if (Date.now() < askAgainAt) return answer;
    askAgainAt = Infinity;
    answer = client.withDeadline(Date.now() + DEADLINE_MS, () => ensureRegistered(client));
    void answer.then((isSearchable) => isSearchable || (askAgainAt = Date.now() + MINUTE));
    return answer;
  };
}

async function ensureRegistered(client: Client): Promise<boolean> {
  const names = Object.values(SEARCH);
  // By a search, since Temporal Cloud lets no worker list or add them.
  const areKnown = () =>
    client.workflow.count(names.map((name) => `${name} = 'none'`).join(' AND ')).then(
      () => true,
      () => false,
    );
  if (await areKnown()) return true;
  const searchAttributes = Object.fromEntries(names.map((name) => [name, KEYWORD]));
  await (client.connection as typeof client.connection & Pick<Connection, 'operatorService'>).operatorService
    .addSearchAttributes({ namespace: client.options.namespace, searchAttributes })
    .catch(() => undefined);
  return areKnown();
}
