// For `doctor`: whether each PostgreSQL that the project follows can have its log captured.
import { valueFromText, withoutPasswords } from '../dag/params';
import { type Pipeline, sampleRunOf } from '../dag/pipeline';
import type { SlotUse } from '../dag/step';
import { megabytes } from '../graph/figures';
import { inspectSource } from '../sparkutils/sources/postgres/log/prepare';
import { findSlot } from '../sparkutils/sources/postgres/log/slot';
import { withClient } from '../sparkutils/sources/postgres/session';
import { addressOf, type Services } from '../state/services';
import { troubleWith, urlOf } from '../state/slots';

export type LogSource = Omit<SlotUse, 'full'> & { readonly pipeline: string };

/** Those that runs have used, and those that the pipelines would. `sourceUrl` stands in for their parameters. */
export async function logSourcesOf(
  pipelines: readonly Pipeline[],
  services: Services,
  sourceUrl: string | undefined,
): Promise<LogSource[]> {
  const used = (await services.records.slots.all()).map((slot) => ({ ...slot, url: urlOf(slot, pipelines) }));
  const declared = pipelines.flatMap((pipeline) => declaredBy(pipeline, sourceUrl));
  const all = [...used, ...declared];
  const placeOf = (url: string) => addressOf(url, services).url;
  if (sourceUrl !== undefined && !all.some(({ url }) => placeOf(url) === placeOf(sourceUrl))) {
    all.push({ url: sourceUrl, name: '', tables: [], maxLagBytes: Infinity, pipeline: '' });
  }
  return [...new Map(all.map((source) => [`${placeOf(source.url)} ${source.name}`, source])).values()];
}

function declaredBy(pipeline: Pipeline, sourceUrl: string | undefined): LogSource[] {
  const given = pipeline.parameters.flatMap((parameter) => {
    const text = (parameter.isPostgresUrl ? sourceUrl : undefined) ?? process.env[parameter.env ?? ''];
    return text ? [[parameter.name, valueFromText(parameter, text, parameter.flag)] as const] : [];
  });
  const { input } = withoutPasswords(pipeline, { params: Object.fromEntries(given) });
  const steps = () => [...pipeline.steps({ ...sampleRunOf(pipeline.schedule), ...input }).values()];
  const slots =
    given.length > 0 && pipeline.takes(input.params) ? steps().flatMap(({ slot }) => slot ?? []) : pipeline.slots;
  const withPassword = (url: string) => {
    const [, text] = given.find(([name]) => input.params[name] === url) ?? [];
    return typeof text === 'string' ? text : url;
  };
  return slots.map((slot) => ({ ...slot, url: withPassword(slot.url), pipeline: pipeline.name }));
}

/** What is so, and then any advice. It throws what the server lacks. */
export function diagnoseLog(
  source: LogSource,
  services: Services,
  signal: AbortSignal,
): Promise<[string, ...string[]]> {
  const address = addressOf(source.url, services);
  return withClient({ address, signal }, `${address.url} cannot be checked`, async (client) => {
    const { tables, lacks } = await inspectSource(client, source.name, source.tables);
    if (lacks.length > 0) throw new Error([`The log of ${address.url} cannot be captured yet.`, ...lacks].join('\n'));
    const slot = await findSlot(client, source.name);
    const { rows } = await client.query<{ max_slot_wal_keep_size: string }>('SHOW max_slot_wal_keep_size');
    const advice = [
      ...tables.map(({ name, obstacle }) => obstacle && `${name} is copied whole in every run, since it ${obstacle}.`),
      slot?.isLost && `The server has stopped keeping the log for the slot. The next run copies the tables again.`,
      slot && troubleWith({ ...source, ...slot, url: address.url, problem: null }),
      rows[0]?.max_slot_wal_keep_size === '-1' &&
        'A slot that nobody advances can fill its disk. Set max_slot_wal_keep_size.',
    ];
    const state = slot ? `the slot ${source.name} keeps ${megabytes(slot.lagBytes)}` : 'its log can be captured';
    return [`${address.url}: ${state}`, ...advice.flatMap((text) => text || [])];
  });
}
