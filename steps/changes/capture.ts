// The task that stages changes from PostgreSQL's log. The files come first, then the bookmarks, and the slot last. So a
// crash in between stages some changes twice, and loses none.
import type { TaskContext } from '../../dag/context';
import { DefinitionError } from '../../dag/definition-error';
import { keyed, ONLY } from '../../dag/keyed';
import type { SlotUse, Step } from '../../dag/step';
import type { StepList } from '../../dag/step-list';
import type { StepOptions } from '../../dag/step-options';
import type { Run } from '../../graph/run-input';
import type { Field } from '../../sparkutils';
import { anySignal } from '../../sparkutils/signals';
import { readBookmark, writeBookmark } from '../../sparkutils/sources/postgres/bookmark';
import { CHANGE_COLUMNS } from '../../sparkutils/sources/postgres/log/change-columns';
import { changesIn } from '../../sparkutils/sources/postgres/log/plans';
import { type Position, requirePosition } from '../../sparkutils/sources/postgres/log/position';
import { writeAvroFiles } from '../../sparkutils/sources/postgres/write-avro';
import { StagingFolder } from '../../sparkutils/sources/staging/staging-folder';
import { advance } from '../../state/slots';
import { addTask } from '../task/define';
import type { WorkerAccess } from '../user-code/attempt';
import { withChanges } from './follow';
import { type PostgresLog, slotUseOf } from './source';

interface LogBookmark {
  readonly source: string;
  readonly position: Position;
  readonly undeclared: readonly Field[];
}

/** A position itself tells which server and which table it is of. */
const SOURCE = 'log';

export function addLogCapture(
  list: StepList,
  name: string,
  source: PostgresLog,
  given: unknown,
  options: StepOptions,
): Step {
  const demand = `Step "${name}" must be given a changesFolder() under the name of its table`;
  const byTable = keyed<StagingFolder>(given, [StagingFolder], demand);
  const folders = [...byTable.values()];
  if (byTable.has(ONLY) || folders.some(({ rowFields }) => !rowFields)) {
    throw new DefinitionError(`${demand}, as in { orders: changesFolder('staging/orders', orders) }.`);
  }
  if (new Set(folders.map(({ path }) => path)).size < folders.length) {
    throw new DefinitionError(`Step "${name}" needs a folder for each table, and two have the same.`);
  }
  const slot = slotUseOf(name, source, [...byTable.keys()]);
  const work = (_: unknown, run: TaskContext<never>) => {
    const { records } = run.worker as WorkerAccess;
    // An attempt that has stalled must not put its files after those of a later one.
    return records.leases.hold(`slot ${slot.name}`, run, (lost) =>
      capture(slot, folders, run, anySignal(run.signal, lost)),
    );
  };
  return addTask(list, name, {}, work, options, {
    own: 'capture-log',
    slot,
    usesSpark: true,
    reachesOutside: 'fills staging folders and advances a slot',
    node: () => ({ materialize: true }),
  });
}

async function capture(slot: SlotUse, folders: readonly StagingFolder[], run: TaskContext<never>, signal: AbortSignal) {
  const worker = run.worker as WorkerAccess & { readonly run: Run };
  const subscriptions = await Promise.all(
    folders.map(async ({ path, rowFields: fields = [], open, conventions }, place) => {
      const bookmark = await readBookmark<LogBookmark>(path, SOURCE);
      const position = bookmark && requirePosition(bookmark.position);
      return {
        table: slot.tables[place] ?? '',
        declared: { fields, open, conventions },
        known: bookmark?.undeclared ?? [],
        position,
      };
    }),
  );
  const request = { slot, pipeline: worker.run.pipeline, subscriptions, keepsHistory: true, signal };
  return withChanges(request, worker, async ({ tables, report, warnings }) => {
    const { engine } = worker.platform().with({ signal });
    let files = 0;
    for (const [place, { reader, position, raw }] of tables.entries()) {
      const [folder, { source, columns, undeclared }] = [folders[place] as StagingFolder, reader.selection];
      if (raw) {
        files += await writeAvroFiles(
          engine,
          changesIn(raw, reader),
          [...columns, ...CHANGE_COLUMNS],
          folder,
          source.name,
        );
      }
      signal.throwIfAborted();
      await writeBookmark<LogBookmark>(folder.path, { source: SOURCE, position, undeclared });
    }
    const positions = tables.map(({ position }) => position);
    run.metric('slot_lag_bytes', await advance(slot, positions, worker, signal));

    run.report(report);
    for (const { on, text } of warnings) {
      run.log.warn(`${on}: ${text}`);
      run.report(`${on}: ${text}`);
    }
    return { rows: tables.reduce((sum, { rows }) => sum + rows, 0), files };
  });
}
