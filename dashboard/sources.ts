// What pages are made from. A server that is down costs a page only the parts that need it.
import type { Client } from '@temporalio/client';
import { pageOfRun } from '../client/past-runs';
import type { Pipeline } from '../dag/pipeline';
import type { SparkPlatform } from '../sparkutils';
import type { Services } from '../state/services';

export interface Sources extends Services {
  readonly pipelines: readonly Pipeline[];
  readonly client: Client;
  /** The address of Temporal's Web UI, if it is known. */
  readonly temporalUi: () => string | null;
}

const [TEMPORAL_MS, SPARK_PROBE_MS, SPARK_MS] = [3000, 8000, 30_000];

/** The sources, as one request finds them. */
export class PageRequest {
  private constructor(
    readonly sources: Sources,
    readonly down: { temporal: boolean; readonly spark: boolean },
  ) {}

  static async begin(sources: Sources): Promise<PageRequest> {
    const { client, pipelines, platform } = sources;
    const fails = (probe: () => Promise<unknown>) =>
      Promise.resolve()
        .then(probe)
        .then(
          () => false,
          () => true,
        );
    const [temporal, spark] = await Promise.all([
      fails(() => client.withDeadline(Date.now() + TEMPORAL_MS, () => client.workflowService.getSystemInfo({}))),
      pipelines.some(({ tables }) => tables.length > 0) &&
        fails(() => {
          const { engine } = platform().with({ signal: AbortSignal.timeout(SPARK_PROBE_MS) });
          return engine.schema({ kind: 'sql', text: 'SELECT 1', args: {} });
        }),
    ]);
    return new PageRequest(sources, { temporal, spark });
  }

  /** For what a page is wrong without. If there is no answer, the page says that Temporal is down. */
  temporal<T>(ask: (client: Client) => Promise<T>): Promise<T | undefined> {
    return this.ask(ask).catch(() => void (this.down.temporal = true));
  }

  /** For what may well have no answer: a run that is forgotten, or a query with no worker. */
  ifAnswered<T>(ask: (client: Client) => Promise<T>): Promise<T | undefined> {
    return this.ask(ask).catch(() => undefined);
  }

  platform(database: string): SparkPlatform {
    if (this.down.spark) throw new Error('Spark does not answer.');
    return this.sources.platform().with({ database, signal: AbortSignal.timeout(SPARK_MS) });
  }

  linkToRun(workflowId: string, runId?: string): string | undefined {
    const ui = this.sources.temporalUi();
    return ui === null ? undefined : pageOfRun(ui, this.sources.client.options.namespace, workflowId, runId);
  }

  private async ask<T>(question: (client: Client) => Promise<T>): Promise<T | undefined> {
    const { client } = this.sources;
    return this.down.temporal ? undefined : client.withDeadline(Date.now() + TEMPORAL_MS, () => question(client));
  }
}
