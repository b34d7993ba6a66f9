// docs/reference/guarantees.md says how to make a long run.
import { isAll } from '../../support/all';
import { testPostgresServer } from '../../support/postgres';
import { scratchFolder } from '../../support/scratch';
import { backfills } from './backfills';
import { Campaign } from './campaign';
import { EVEN, type Fault, LONG_RUN, seededFaults } from './faults';
import { Injector } from './injector';
import { type Mode, TABLES } from './model';
import { startProxiedStack } from './proxied-stack';
import { replication } from './replication';

const CONFIG = require.resolve('./modes.config');
/** With the default, the first six faults are one of each kind, and half of them come at commits. */
const SEED = Number(process.env.HEADRACE_FAULT_SEED ?? 20240705);
const FAULT_COUNT = Number(process.env.HEADRACE_FAULTS ?? 30);

function requireSound(campaign: Campaign, figures: { looks: number }, about: object) {
  const { struck, tally } = campaign.injector;
  process.stderr.write(`${JSON.stringify({ ...about, seed: SEED, faults: struck, ...tally, ...figures })}\n`);
  expect([...campaign.violations]).toEqual([]);
  expect(figures.looks).toBeGreaterThan(5);
}

if (!isAll) {
  test('through 6 faults, a reader sees only whole intervals, and each write mode ends with the right rows', async () => {
    const stack = await startProxiedStack(CONFIG);
    const campaign = new Campaign(stack, new Injector(stack, seededFaults(SEED, EVEN), 6));
    const workers = [await stack.addWorker(), await stack.addWorker()];
    const work = await backfills(campaign, ['interval', 'replace', 'append', 'merge', 'watermark'], 24);
    requireSound(campaign, await campaign.play(workers, [work]), {});
  });
} else {
  test('with the protection against double commits switched off, a lost reply is caught', async () => {
    const stack = await startProxiedStack(CONFIG);
    // A commit to the quarantine is harmless to repeat, and a worker that is only cut off may yet get its reply.
    const value: Fault = { kind: 'kill the process', moment: 'after', luck: 0, table: 'default.append' };
    const campaign = new Campaign(stack, new Injector(stack, { next: () => ({ value }) }, 2));
    const worker = await stack.addWorker({ FORGET_WRITE_IDS: 'yes' });
    // While the injector waits in vain for the reply to a commit that has failed, many of these quick days go by.
    await campaign.play([worker], [await backfills(campaign, ['append'], 120)]);
    await stack.stop();
    expect([...campaign.violations].join('\n')).toMatch(/append \d+ was neither old nor new/);
  });

  test.each(['iceberg', 'delta'] as const)(
    `on %s, through ${FAULT_COUNT} faults, readers see only whole intervals and transactions, and all ends with the right rows`,
    async (store) => {
      const [postgres, children] = [await testPostgresServer(), scratchFolder()];
      const env = { APPLICATION_URL: postgres.url, STAGING_FOLDER: scratchFolder(), CHILDREN_FOLDER: children };
      const stack = await startProxiedStack(CONFIG, { store, env });
      const servers = { restart: stack.restart, crashPostgres: () => stack.whileUp(postgres.crash) };
      const injector = new Injector(servers, seededFaults(SEED, LONG_RUN), FAULT_COUNT);
      const campaign = new Campaign(stack, injector);
      const workers = await Promise.all([1, 2, 3, 4, 5].map(() => stack.addWorker()));
      const workloads = [
        await backfills(campaign, Object.keys(TABLES) as Mode[], 24 + Math.ceil(FAULT_COUNT / 5)),
        await replication(campaign, postgres.url, SEED),
      ];

      const report = () => process.stderr.write(`${injector.struck} faults. ${[...campaign.violations].join('\n')}\n`);
      const timer = setInterval(report, 60_000);
      const [figures] = await Promise.all([campaign.play(workers, workloads), injector.killChildren(children)]).finally(
        () => clearInterval(timer),
      );
      await stack.stop();
      requireSound(campaign, figures, { store });
    },
    1_500_000 + FAULT_COUNT * 60_000,
  );
}
