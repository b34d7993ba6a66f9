// The commands that go together. As in the program itself, each one's code is loaded only when it runs.
import { Argument, type Command, Option } from 'commander';
import type { QueryFlags } from './commands/bank-queries';
import type { MarkFlags } from './commands/decisions';
import type { DiffFlags } from './commands/diff';
import type { SparkFlags } from './commands/spark';
import type { WorkerFlags } from './commands/worker';
import type { Context } from './context';
import { repeatable, reportFormat } from './flags';

export function addRunCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/runs.js');
  program
    .command('runs')
    .description('list runs and backfills, the newest first')
    .argument('[pipeline]')
    .addOption(
      new Option('--status <status>', 'only those').choices(['running', 'done', 'failed', 'cancelled', 'terminated']),
    )
    .option('--limit <n>', 'how many', '20')
    .option('--json', 'as JSON')
    .action(async (name: string | undefined, flags: object) => (await load()).runs(await context(), name, flags));

  program
    .command('rerun')
    .description('run again what a run did not finish')
    .argument('<id>', 'as "runs" lists it')
    .option('--from <step>', 'also this step or group, and all after it')
    .option('--json', 'print the result as JSON')
    .action(async (id: string, flags: object) => (await import('./commands/run.js')).rerun(await context(), id, flags));

  const decisions = () => import('./commands/decisions.js');
  const who = () => new Option('--by <name>', 'who says so (default: your user name)');
  for (const action of ['approve', 'reject'] as const) {
    program
      .command(action)
      .description(`${action} a step that waits for approval`)
      .argument('<id>', 'as "runs" lists it')
      .argument('[step]', 'needed if several wait')
      .option('--reason <text>', 'why')
      .addOption(who())
      .action(async (id: string, step: string | undefined, flags: object) =>
        (await decisions()).answer(await context(), action, id, step, flags),
      );
  }

  program
    .command('mark')
    .description('take failed steps as done, and rerun the rest')
    .argument('<id>', 'as "runs" lists it')
    .argument('<step...>')
    .requiredOption('--reason <text>', 'why')
    .addOption(who())
    .option('--result <json>', 'what later steps get as its result')
    .option('--json', 'print the result as JSON')
    .action(async (id: string, steps: string[], flags: MarkFlags) =>
      (await decisions()).mark(await context(), id, steps, flags),
    );

  program
    .command('logs')
    .description("show what a run's steps have logged and printed")
    .argument('<id>', 'as "runs" lists it')
    .argument('[step]', 'only this one; "name[3]" is one item of a fan-out')
    .option('--attempt <n>', 'only this attempt, from 1')
    .option('-f, --follow', 'go on until the run ends')
    .option('--json', 'each line as JSON')
    .action(async (id: string, step: string | undefined, flags: object) =>
      (await import('./commands/logs.js')).logs(await context(), id, step, flags),
    );

  program
    .command('cancel')
    .description('cancel a run or a backfill')
    .argument('<id>')
    .action(async (id: string) => (await load()).cancel(await context(), id));

  for (const action of ['pause', 'resume'] as const) {
    program
      .command(action)
      .description(`${action} a backfill`)
      .argument('<id>')
      .action(async (id: string) => (await load()).setPaused(await context(), id, action));
  }
}

export function addEnvironmentCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/environments.js');
  program
    .command('diff')
    .description("compare a table in an environment with production's; it needs --env")
    .argument('<table>')
    .option('--key <column>', 'pair rows by it; repeatable, or with commas', repeatable)
    .option('--tolerance <share>', 'by how much of their size two floats may differ', '1e-9')
    .addOption(reportFormat())
    .option('--json', 'as JSON')
    .action(async (table: string, flags: DiffFlags) =>
      (await import('./commands/diff.js')).diff(await context(), table, flags),
    );

  program
    .command('promote')
    .description("publish an environment's rows in production, with no recomputing")
    .argument('<env>')
    .option('--dry-run', 'only check it, and show what would be published')
    .option('--json', 'as JSON')
    .action(async (name: string, flags: object) =>
      (await import('./commands/promote.js')).promoteCommand(await context(), name, flags),
    );

  const env = program.command('env').description('list and drop environments');
  env
    .command('list')
    .description('show each environment, and the tables that it has written')
    .option('--json', 'as JSON')
    .action(async (flags: object) => (await load()).list(await context(), flags));
  env
    .command('drop')
    .description('remove an environment with its tables and records')
    .argument('<env>')
    .action(async (name: string) => (await load()).drop(await context(), name));
}

export function addUpkeepCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/upkeep.js');
  program
    .command('maintain')
    .description('compact tables, and remove old versions, orphan files and what runs have abandoned')
    .argument('[table...]', "by default, all of Headrace's in the database")
    .option('--keep <duration>', 'for how long earlier versions are kept, or 0 (default: "7 days")')
    .option('--dry-run', 'only count what would be removed')
    .option('--json', 'as JSON')
    .action(async (tables: string[], flags: object) => (await load()).maintain(await context(), tables, flags));

  program
    .command('history')
    .description("list a table's versions, and the run that made each")
    .argument('<table>')
    .option('--json', 'as JSON')
    .action(async (table: string, flags: { json?: boolean }) => (await load()).history(await context(), table, flags));

  program
    .command('rollback')
    .description('make an earlier version of a table current again')
    .argument('<table>')
    .argument('<version>', 'as "history" lists it')
    .action(async (table: string, version: string) => (await load()).rollback(await context(), table, version));
}

export function addScheduleCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/schedule.js');
  const schedule = program.command('schedule').description("apply, list, pause and resume the pipelines' schedules");
  schedule
    .command('apply')
    .description("make Temporal's schedules match the code; a pause is kept")
    .option('--dry-run', 'only show what would change')
    .option('--verify', 'read each schedule in full, however many there are')
    .action(async (flags: { dryRun?: boolean; verify?: boolean }) => (await load()).apply(await context(), flags));

  schedule
    .command('list')
    .description('show each schedule, and its next tick')
    .option('--json', 'as JSON')
    .action(async (flags: { json?: boolean }) => (await load()).list(await context(), flags));

  for (const action of ['pause', 'resume'] as const) {
    schedule
      .command(action)
      .description(`${action} a pipeline's schedule`)
      .argument('<pipeline>')
      .action(async (name: string) => (await load()).setPaused(await context(), name, action));
  }
}

export function addSlotCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/slots.js');
  const slot = program.command('slot').description("list and drop the slots by which pipelines read PostgreSQL's log");
  slot
    .command('list')
    .description('show each slot, and how much of the log it keeps')
    .option('--json', 'as JSON')
    .action(async (flags: object) => (await load()).list(await context(), flags));
  slot
    .command('drop')
    .description('remove a slot and its publication, so that the server can let go of its log')
    .argument('<slot>')
    .option('--source-url <url>', 'its database, if several have that slot or no run is on record')
    .action(async (name: string, flags: object) => (await load()).drop(await context(), name, flags));
}

export function addBankCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/bank.js');
  const bank = program.command('bank').description('for bank-vault: make a bank, change it, and time the queries');
  const source = () =>
    new Option('--source-url <url>', 'postgres://user:password@host/database').env('BANK_SOURCE_URL');
  bank
    .command('seed')
    .description("create the bank's tables in a database that has none of them, and fill them")
    .addOption(source())
    .option('--transactions <n>', 'how many', '10000')
    .action(async (flags: { transactions: string }) => (await load()).seed(await context(), flags));
  bank
    .command('change')
    .description('change some transactions and customers of a seeded bank, and add some transactions')
    .addOption(source())
    .option('--percent <n>', 'how many of each to change', '1')
    .option('--add-loyalty-tier', 'also add that column to customer')
    .action(async (flags: { percent: string }) => (await load()).change(await context(), flags));
  bank
    .command('queries')
    .description('time the five queries on the star schema, on one engine or several')
    .option('--engine <name>', 'spark (the default), hive or trino; repeatable, or with commas', repeatable)
    .option('--concurrency <n>', 'also time so many copies of each at once', '1')
    .option('--runs <n>', 'how often to run each', '3')
    .option('--at <time>', 'for the balances at a point in time (default: now)')
    .option('--customer <id>', 'for the history', '1')
    .option('--show', 'print the first rows of each answer')
    .addOption(
      new Option('--server <url>', 'ask a Hive or an Impala of yours: hive2://user:password@host:10000/database')
        .env('BANK_SERVER_URL')
        .conflicts('show'),
    )
    .option('--no-compare', "do not hold the other engines' rows against Spark's")
    .option('--json', 'print the times as JSON')
    .action(async (flags: QueryFlags) => (await import('./commands/bank-queries.js')).queries(await context(), flags));
}

export function addServerCommands(program: Command, context: () => Promise<Context>): void {
  program
    .command('worker')
    .description('run a worker in the foreground')
    .option('--queue <name>', 'take only the steps that name this queue')
    .option('--listen <host:port>', 'serve /health and /metrics there')
    .option('--drain <duration>', 'how long running steps may go on once it is told to stop, or 0', '5 minutes')
    .addOption(new Option('--in-stack <port>', 'started by `up`, which looks after the servers').hideHelp())
    .action(async (flags: WorkerFlags) => (await import('./commands/worker.js')).worker(await context(), flags));

  program
    .command('dashboard')
    .description('serve the dashboard in the foreground; `up` serves it too')
    .option('--listen <host:port>', 'any host but loopback needs a token or sign-in (default: 127.0.0.1:8234)')
    .action(async (flags: object) => (await import('./commands/dashboard.js')).dashboard(await context(), flags));

  program
    .command('doctor')
    .description("check Temporal, the records, Spark and its catalog, and advise on Spark's size")
    .option('--source-url <url>', "also check that this PostgreSQL's log can be captured")
    .option('--json', 'as JSON')
    .action(async (flags: object) => (await import('./commands/doctor.js')).doctor(await context(), flags));

  program
    .command('migrate')
    .description("copy the home's records and catalog to the PostgreSQL that the settings name, and check them")
    .action(async () => (await import('./commands/migrate.js')).migrate(await context()));

  program
    .command('install')
    .description('fetch Spark, its jars and Temporal now, as for an image')
    .action(async () => (await import('./commands/spark.js')).install(await context()));

  program
    .command('spark')
    .description('run one process of a standalone Spark cluster in the foreground')
    .addArgument(new Argument('<role>').choices(['master', 'worker', 'connect']))
    .option('--host <name>', 'where it listens, and how the others reach it', '127.0.0.1')
    .option('--port <n>', 'by default 7077, 7078 and 15002')
    .option('--master <url>', 'spark://host:7077')
    .action(async (role: 'master', flags: SparkFlags) =>
      (await import('./commands/spark.js')).spark(await context(), role, flags),
    );
}
