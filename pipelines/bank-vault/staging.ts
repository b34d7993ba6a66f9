import { existsSync } from 'node:fs';
import { mkdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { changesFolder, type Dag, stagingFolder, type Table, writeText } from 'headrace';
import type { VaultLoad } from 'headrace/vault';
import { type Params, slotOf } from './params';
import { entities } from './sources';

type Source = Table<object>;

/** For each entity, its capture if there is a source, and the reading of its folder. None waits for another. */
export function stageEntities(dag: Dag<Params>, load: VaultLoad): void {
  // A scheduled run has no input, and goes by its worker's environment.
  const {
    sourceUrl: url = process.env.BANK_SOURCE_URL,
    stagingPath = process.env.STAGING_PATH,
    entity,
    mode,
    overlapMinutes,
  } = dag.params;
  const root = stagingPath?.length ? stagingPath : 'staging';
  const isOnS3 = root.startsWith('s3://');
  const pathOf = (name: string) => (isOnS3 ? `${root.replace(/\/$/, '')}/${name}` : join(root, name));
  const full = mode === 'full';
  const chosen = entities
    .filter(({ source }) => source.name === (entity ?? source.name))
    .map((each) => ({
      ...each,
      folder: stagingFolder(pathOf(each.source.name), each.source as Table<Record<string, unknown>>),
    }));

  const prepared = dag.task(
    'prepare staging',
    {},
    isOnS3
      ? async (_, run) => {
          // S3 has no folders to make. The schemas are only for outside tools, and the bucket may be read-only.
          for (const { folder } of chosen) {
            await writeText(`${folder.path}.avsc`, folder.avsc()).catch((error: unknown) =>
              run.log.warn((error as Error).message),
            );
          }
        }
      : async (_, run) => {
          if (!url && !existsSync(root)) {
            run.fail(
              `There is nothing to load: ${resolve(root)} does not exist. Name the bank with --source-url, or the staged files with --staging-path.`,
            );
          }
          for (const { folder } of chosen) {
            await mkdir(folder.path, { recursive: true });
            const [path, schema] = [`${folder.path}.avsc`, folder.avsc()];
            if ((await readFile(path, 'utf8').catch(() => '')) !== schema) await writeText(path, schema);
          }
        },
    { productionOnly: true },
  );

  const slot = slotOf(dag.params);
  if (slot !== undefined) {
    const folderOf = (source: Source) => changesFolder(pathOf(`${source.name}.changes`), source);
    // All of them, whichever are loaded now: the slot moves on for all.
    const folders = Object.fromEntries(entities.map(({ source }) => [source.name, folderOf(source)]));
    const options = { after: [prepared], productionOnly: true };
    const captured = url ? dag.capture('capture', { url, slot, full }, folders, options) : prepared;
    for (const source of chosen.map((each) => each.source as Source)) {
      load.stageChanges(
        source,
        dag.readStaging(`read ${source.name}`, folderOf(source), { again: full, after: [captured] }),
      );
    }
    return;
  }

  for (const { source, folder, watermark, splitBy } of chosen) {
    const table = source.name;
    const overlap = `${overlapMinutes} minutes` as const;
    const captured = url
      ? dag.capture(`capture ${table}`, { url, table, watermark, overlap, splitBy, full }, folder, {
          after: [prepared],
          productionOnly: true,
        })
      : prepared;
    load.stage(
      source as Table<Record<string, unknown>>,
      dag.readStaging(`read ${table}`, folder, { again: full, after: [captured] }),
    );
  }
}
