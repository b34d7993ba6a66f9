import { createHash } from 'node:crypto';
import type { Observed, Observer } from '../activities/dependencies';
import { columnSources, isTable, pathsByName } from '../dag/column-sources';
import { type Step, tablesOf } from '../dag/step';
import type { CheckOutcome, RunResult } from '../graph/results';
import { passesRowsOn, sourcesOf } from '../graph/run-plan';
import type { Collector } from '../settings/open-lineage';
import type { SparkPlatform } from '../sparkutils';
import { showType } from '../sparkutils/plan/data-type';
import { ANY_COLUMN } from '../sparkutils/plan/lineage';
import { qualify } from '../sparkutils/tables/table-name';
import { type DatasetName, nameAt, TableLocations } from './dataset-names';

const PRODUCER = 'urn:headrace';
const SPEC = 'https://openlineage.io/spec';

const VERSIONS = {
  ColumnLineageDatasetFacet: '1-2-0',
  DataQualityAssertionsDatasetFacet: '1-1-0',
  ErrorMessageRunFacet: '1-0-1',
  NominalTimeRunFacet: '1-0-1',
  OutputStatisticsOutputDatasetFacet: '1-0-2',
  ParentRunFacet: '1-2-0',
  SchemaDatasetFacet: '1-2-0',
  SymlinksDatasetFacet: '1-0-1',
};

const EVENT_TYPES = { running: 'START', done: 'COMPLETE', failed: 'FAIL', cancelled: 'ABORT' };

/** A collector that hangs holds up each run for twice this long. */
const TIMEOUT_MS = 2000;

/** Sends an event when a run starts and when it ends. One that does not arrive is not sent again. */
export class OpenLineage implements Observer {
  private readonly locations: TableLocations;

  constructor(
    private readonly collector: Collector,
    platform: () => SparkPlatform,
  ) {
    this.locations = new TableLocations(platform);
  }

  started(observed: Observed): Promise<void> {
    return this.ended(observed);
  }

  async ended(observed: Observed, result?: RunResult): Promise<void> {
    const { pipeline, run } = observed;
    const { namespace } = this.collector;
    // A run whose code could not build its graph has no steps.
    const graph = result?.steps.length === 0 ? new Map<string, Step>() : pipeline.steps(run);
    const tables = [...graph.values()].flatMap((step) => tablesIn(step, run.database).map(({ name }) => name));
    const naming = { namespace, located: await this.locations.of(tables) };
    const { checked, ...datasets } = datasetsOf(graph, run.database, result, naming);

    await this.send({ ...eventFor(observed, result, namespace), ...datasets });
    for (const event of checked.length > 0 ? eventsOfChecks(observed, namespace) : []) {
      await this.send({ ...event, inputs: checked });
    }
  }

  private async send(event: object): Promise<void> {
    const { url, apiKey } = this.collector;
    const body = JSON.stringify(event);
    const headers = { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) };
    const problem = await fetch(url, { method: 'POST', headers, body, signal: AbortSignal.timeout(TIMEOUT_MS) }).then(
      async (response) => (await response.body?.cancel(), response.ok ? undefined : `answered ${response.status}`),
      () => 'does not answer',
    );
    if (problem) throw new Error(`The OpenLineage collector at ${new URL(url).host} ${problem}, so an event is lost.`);
  }
}

function facet(name: keyof typeof VERSIONS, fields: object) {
  return { _producer: PRODUCER, _schemaURL: `${SPEC}/facets/${VERSIONS[name]}/${name}.json#/$defs/${name}`, ...fields };
}

function eventFor({ pipeline, run, runId, parentRunId }: Observed, result: RunResult | undefined, namespace: string) {
  const { interval } = run;
  const facets = {
    nominalTime:
      interval && facet('NominalTimeRunFacet', { nominalStartTime: interval.start, nominalEndTime: interval.end }),
    parent:
      parentRunId && facet('ParentRunFacet', { run: { runId: parentRunId }, job: { namespace, name: 'backfill' } }),
    errorMessage:
      result?.error && facet('ErrorMessageRunFacet', { message: result.error, programmingLanguage: 'TypeScript' }),
  };
  return {
    ...envelope(EVENT_TYPES[result?.status ?? 'running']),
    run: { runId, facets: Object.fromEntries(Object.entries(facets).filter(([, given]) => given)) },
    job: { namespace, name: pipeline.name },
  };
}

function envelope(eventType: string) {
  const schemaURL = `${SPEC}/2-0-2/OpenLineage.json#/$defs/RunEvent`;
  return { eventType, eventTime: new Date().toISOString(), producer: PRODUCER, schemaURL };
}

/**
 * Assertions can be made only of an input. As one of the run itself, a table that it writes would seem to be made from
 * itself, so the checks on those are a job of their own.
 */
function* eventsOfChecks({ pipeline, runId }: Observed, namespace: string) {
  const parent = facet('ParentRunFacet', { run: { runId }, job: { namespace, name: pipeline.name } });
  const own = runId.slice(0, -12) + createHash('sha256').update(runId).digest('hex').slice(0, 12);
  const about = { run: { runId: own, facets: { parent } }, job: { namespace, name: `${pipeline.name}.checks` } };
  for (const type of ['START', 'COMPLETE']) yield { ...envelope(type), ...about };
}

function tablesIn(step: Step, database: string) {
  return [...tablesOf(step).values()].map(({ table }) => {
    const fields = table.fields.map(({ name, type }) => ({ name, type: showType(type) }));
    return { name: qualify(table.name, database), schema: facet('SchemaDatasetFacet', { fields }) };
  });
}

interface Naming {
  readonly namespace: string;
  readonly located: ReadonlyMap<string, DatasetName>;
}

function datasetsOf(
  graph: ReadonlyMap<string, Step>,
  database: string,
  result: RunResult | undefined,
  { namespace, located }: Naming,
) {
  const steps = [...graph.values()];
  const lineage = columnSources(steps, database);
  const paths = pathsByName(steps);
  const named = (source: string): DatasetName => {
    if (isTable(source)) return located.get(source) ?? { namespace, name: source };
    const path = paths.get(source);
    if (path !== undefined) return nameAt(path);
    return { namespace: source.replace(/:.*/s, ''), name: source.slice(source.indexOf(':') + 1) };
  };
  const symlinksOf = (table: string) =>
    located.has(table)
      ? facet('SymlinksDatasetFacet', { identifiers: [{ namespace, name: table, type: 'TABLE' }] })
      : undefined;
  // A table that is yet to be made has no place. Under another name at the start, it would be two datasets.
  const isNamed = ({ name }: { name: string }) => result !== undefined || located.has(name);
  const checksWhere = (isOwn: (check: CheckOutcome) => boolean) => {
    const assertions = (result?.checks ?? []).filter(isOwn).map(({ name, status, offenders }) => ({
      assertion: name,
      success: status === 'passed',
      actual: String(offenders),
      ...(status !== 'passed' && { severity: status === 'failed' ? 'error' : 'warn' }),
    }));
    return assertions.length > 0 ? facet('DataQualityAssertionsDatasetFacet', { assertions }) : undefined;
  };

  const tables = steps.flatMap((step) =>
    (step.kind === 'read' ? tablesIn(step, database) : []).filter(isNamed).map(({ name, schema }) => ({
      ...named(name),
      facets: { schema, symlinks: symlinksOf(name) },
      inputFacets: { dataQualityAssertions: checksWhere((check) => check.step === step.name && check.on === name) },
    })),
  );
  const files = new Set(
    lineage.flatMap(({ sources }) => sources.map(({ table }) => table)).filter((name) => !isTable(name)),
  );

  const writes = steps.flatMap((step) =>
    (step.kind === 'write' ? tablesIn(step, database) : []).filter(isNamed).map((table) => ({ ...table, step })),
  );
  const outputs = writes.map(({ name, schema, step }) => {
    const fields = lineage
      .filter((each) => each.step === step.name)
      .map(({ column, sources, unknown }) => {
        const inputFields = sources
          .filter((source) => source.column !== ANY_COLUMN)
          .map((source) => ({ ...named(source.table), field: source.column }));
        return [column, { inputFields, ...(unknown && { transformationDescription: 'unknown: raw SQL' }) }] as const;
      });
    const written = result?.steps.find((each) => each.name === step.name)?.written;
    return {
      ...named(name),
      facets: {
        schema,
        columnLineage: facet('ColumnLineageDatasetFacet', { fields: Object.fromEntries(fields) }),
        symlinks: symlinksOf(name),
      },
      outputFacets: {
        outputStatistics: written && facet('OutputStatisticsOutputDatasetFacet', { rowCount: written.rows }),
      },
    };
  });
  const checked = writes.flatMap(({ name, step }) => {
    const guards = [step.name, ...sourcesOf<Step>(step, graph).filter((each) => passesRowsOn(graph.get(each)?.kind))];
    const dataQualityAssertions = checksWhere((check) => guards.includes(check.step));
    return dataQualityAssertions ? { ...named(name), inputFacets: { dataQualityAssertions } } : [];
  });
  return { inputs: [...tables, ...[...files].map(named)], outputs, checked };
}
