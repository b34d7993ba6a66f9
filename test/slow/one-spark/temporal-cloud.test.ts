// What is billed, counted at a gateway on loopback that has the name of Temporal Cloud in its certificate.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { temporalEnvironment } from '../../../testing/connections';
import { testStack } from '../../../testing/test-stack';
import { isAll } from '../../support/all';
import { certificate } from '../../support/certificates';
import { cliIn } from '../../support/cli';
import { startGateway } from '../../support/gateway';
import { newNamespace } from '../../support/namespace';
import { scratchFile, scratchFolder } from '../../support/scratch';
import { eventually } from '../../support/waiting';

const NAME = 'test.account.tmprl.cloud';

const CONFIG = `
import { existsSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineConfig, pipeline, pool } from 'headrace';

const slow = pipeline('slow', {}, (dag) =>
  dag.task('hold', {}, async () => {
    writeFileSync('held', '');
    while (!existsSync('released')) await sleep(100);
  }, { pool: pool('one', 1) }),
);
export default defineConfig({ pipelines: [slow] });`;

(isAll ? test : test.skip)(
  'a step that runs, a run that waits and the commands that follow them make few billed calls',
  async () => {
    const [folder, calls, namespace] = [scratchFolder(), [] as string[], await newNamespace()];
    scratchFile('headrace.config.ts', CONFIG, folder);
    const signer = certificate(folder, 'authority');
    const server = certificate(folder, 'server', { signer, hosts: `DNS:${NAME}` });
    const port = await startGateway({ upstream: testStack().temporal, server, demands: {}, calls });
    const cli = cliIn(folder, {
      TEMPORAL_ADDRESS: `127.0.0.1:${port}`,
      TEMPORAL_NAMESPACE: namespace,
      TEMPORAL_TLS_SERVER_NAME: NAME,
      TEMPORAL_TLS_SERVER_CA_CERT_PATH: signer.cert,
      SPARK_REMOTE: testStack().spark,
    });
    const { workflowService } = (await temporalEnvironment()).client;
    const pauses = async () => {
      const { executions } = await workflowService.listWorkflowExecutions({ namespace });
      const runs = await Promise.all(
        executions.map(({ execution }) => workflowService.describeWorkflowExecution({ namespace, execution })),
      );
      return runs.flatMap(({ pendingActivities }) =>
        pendingActivities.map((each) => Number(each.currentRetryInterval?.seconds ?? 0)),
      );
    };

    const holding = cli.ok('run', 'slow');
    await eventually(() => existsSync(join(folder, 'held')));
    const waiting = cli.ok('run', 'slow');
    const count = (method: string) => calls.filter((call) => call === method).length;
    try {
      await eventually(async () => (await pauses()).some((seconds) => seconds >= 2));
      const [began, queries, beats] = [Date.now(), count('QueryWorkflow'), count('RecordActivityTaskHeartbeat')];
      await eventually(async () => (await pauses()).some((seconds) => seconds > 10), 300_000);

      // Each command may still have had one thing to catch up on, and a look that is slow beats once.
      expect(count('QueryWorkflow') - queries).toBeLessThanOrEqual(2);
      const looks = count('RespondActivityTaskFailed');
      expect(count('RecordActivityTaskHeartbeat') - beats).toBeLessThanOrEqual(
        (Date.now() - began) / 10_000 + 1 + looks,
      );
    } finally {
      scratchFile('released', '', folder);
      await Promise.all([holding, waiting]);
    }
  },
);
