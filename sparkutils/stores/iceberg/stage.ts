// Writing to Iceberg snapshots that no reader sees.
import type { Engine, TableWrite } from '../../spark/engine';
import type { Plan } from '../../plan/plan';
import { current, type Properties } from '../catalog';
import { propertiesOf } from './provider';
import { versionIn } from './history';
import { replacedBy } from '../replaced-rows';
import type { Staging, Version, Write } from '../../tables/store';

export const nothingOf = (table: string): Plan => ({ kind: 'limit', input: current(table), rows: 0 });

/** Undefined if there is no such table. */
export async function currentVersion(engine: Engine, table: string): Promise<Version | null | undefined> {
  const properties = await propertiesOf(engine, table);
  return properties && versionBy(properties);
}

export function versionBy(properties: Properties): Version | null {
  const snapshot = properties.get('current-snapshot-id') ?? 'none';
  return snapshot === 'none' ? null : snapshot;
}

export function stagingAs(wapId: string, engine: Engine): Engine {
  return engine.with({ conf: { 'spark.wap.id': wapId } });
}

export function howToStage({ table: identifier, change }: Write): TableWrite {
  if (change.kind === 'append') return { identifier, mode: 'append' };
  // The one kind of overwrite that can be published after other days have changed.
  if (change.kind === 'replace-interval') return { identifier, mode: 'overwrite-partitions' };
  return { identifier, mode: 'overwrite', where: replacedBy(change) };
}

const STAGED = `
  SELECT snapshot_id, parent_id, summary['added-records'] AS added
  FROM IDENTIFIER(:snapshots) WHERE summary['wap.id'] = :id`;

export async function findStaged(engine: Engine, table: string, id: string): Promise<Staging> {
  const rows = await engine.sql(STAGED, { snapshots: `${table}.snapshots`, id });
  // A second one is how a write is discarded from a table that expires nothing.
  const row = rows.length === 1 ? rows[0] : undefined;
  return { version: versionIn(row?.snapshot_id), base: versionIn(row?.parent_id), rows: Number(row?.added ?? 0) };
}
