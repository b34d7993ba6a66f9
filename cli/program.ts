import { Command, Option } from 'commander';
import type { Context } from './context';
import { configure } from './flags';
import type { Terminal } from './terminal';

/** Each command's code is loaded only when it runs, which keeps `--help` quick. */
export function createProgram(terminal: Terminal, args: readonly string[]): Command {
  const program = configure(new Command('headrace'))
    .description('Data pipelines in TypeScript: Temporal orchestrates, Spark computes, Iceberg stores.')
    .configureHelp({ showGlobalOptions: true })
    .option('--database <name>', 'where plain table names live')
    .option('--verbose', 'show logs and stack traces');
  // Elsewhere, --database and --verbose may stand anywhere. After `temporal`, every flag is Temporal's.
  if (args[0] === 'temporal') program.enablePositionalOptions();

  const context = async (options = {}): Promise<Context> =>
    (await import('./context.js')).createContext(terminal, { ...program.opts(), ...options });

  program
    .command('demo')
    .description('run a pipeline on a generated sample, in the database "demo"')
    .argument('[pipeline]', 'which one', 'user-activity')
    .action(async (name: string) => (await import('./commands/demo.js')).demo(await context(), name));

  program
    .command('up')
    .description('start Temporal with its Web UI, Spark and a worker, or whichever of them has died')
    .option('-d, --detach', 'leave them running, and return')
    .action(async (flags: { detach?: boolean }) => (await import('./commands/stack.js')).up(await context(), flags));

  program
    .command('down')
    .description('stop them; tables and run history stay')
    .action(async () => (await import('./commands/stack.js')).down(await context({ despiteConfig: true })));

  program
    .command('status')
    .description('show what runs, and where')
    .option('--json', 'as JSON')
    .action(async (flags: { json?: boolean }) => (await import('./commands/stack.js')).status(await context(), flags));

  // These read their own words, since their flags depend on the pipeline.
  const onPipeline = (
    name: string,
    description: string,
    load: () => Promise<(context: Context, words: string[]) => Promise<void>>,
  ) =>
    program
      .command(name)
      .description(description)
      .argument('[pipeline...]')
      .allowUnknownOption()
      .helpOption(false)
      .action(async (words: string[]) => (await load())(await context(), words));
  const inspect = () => import('./commands/inspect.js');

  onPipeline(
    'run',
    'run a pipeline once; "run <pipeline> --help" lists its flags',
    async () => (await import('./commands/run.js')).run,
  );
  onPipeline(
    'backfill',
    'run a pipeline for each interval of a range',
    async () => (await import('./commands/backfill.js')).backfill,
  );
  onPipeline(
    'check',
    "analyse every pipeline's plans against the real tables, and run nothing",
    async () => (await inspect()).check,
  );
  onPipeline('explain', "show Spark's plan for a pipeline", async () => (await inspect()).explain);
  onPipeline('graph', "draw a pipeline's steps, as text or Mermaid", async () => (await inspect()).graph);

  addRunCommands(program, context);
  addScheduleCommands(program, context);

  program
    .command('load')
    .description('add files to a declared table; the same load twice adds nothing')
    .argument('[table and files...]')
    .allowUnknownOption()
    .helpOption(false)
    .action(async (words: string[]) => {
      // Commander drops a -- that comes before any flag, and the names after it may look like flags.
      const literal = args.includes('--') && !words.includes('--');
      return (await import('./commands/load.js')).load(await context(), literal ? ['--', ...words] : words);
    });

  program
    .command('sql')
    .description('run one statement of Spark SQL')
    .argument('<query>')
    .addOption(
      new Option('--format <format>', 'how to print the rows').choices(['table', 'csv', 'jsonl']).default('table'),
    )
    .action(async (query: string, flags: { format: 'table' }) =>
      (await import('./commands/sql.js')).sql(await context(), query, flags),
    );

  addUpkeepCommands(program, context);
  addBankCommands(program, context);

  program
    .command('worker')
    .description('run a worker in the foreground')
    .addOption(new Option('--in-stack', 'started by `up`, which looks after the servers').hideHelp())
    .action(async (flags: { inStack?: boolean }) =>
      (await import('./commands/worker.js')).worker(await context(), flags),
    );

  program
    .command('temporal')
    .description('the Temporal CLI, pointed at this stack')
    .argument('[arguments...]')
    .allowUnknownOption()
    .helpOption(false)
    .action(async (words: string[]) => (await import('./commands/temporal.js')).temporal(await context(), words));

  return program;
}

function addRunCommands(program: Command, context: () => Promise<Context>): void {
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
    .option('--from <step>', 'also this step and all after it')
    .option('--json', 'print the result as JSON')
    .action(async (id: string, flags: object) => (await import('./commands/run.js')).rerun(await context(), id, flags));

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
      .action(async (id: string) => (await load()).steer(await context(), id, action));
  }
}

function addUpkeepCommands(program: Command, context: () => Promise<Context>): void {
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

function addScheduleCommands(program: Command, context: () => Promise<Context>): void {
  const load = () => import('./commands/schedule.js');
  const schedule = program.command('schedule').description("apply, list, pause and resume the pipelines' schedules");
  schedule
    .command('apply')
    .description("make Temporal's schedules match the code; a pause is kept")
    .option('--dry-run', 'only show what would change')
    .action(async (flags: { dryRun?: boolean }) => (await load()).apply(await context(), flags));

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
      .action(async (name: string) => (await load()).steer(await context(), name, action));
  }
}

function addBankCommands(program: Command, context: () => Promise<Context>): void {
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
    .description('time the five queries on the star schema')
    .option('--concurrency <n>', 'also time so many copies of each at once', '1')
    .option('--runs <n>', 'how often to run each', '3')
    .option('--at <time>', 'for the balances at a point in time (default: now)')
    .option('--customer <id>', 'for the history', '1')
    .option('--show', 'print the first rows of each answer')
    .option('--json', 'print the times as JSON')
    .action(async (flags: Record<'concurrency' | 'runs' | 'customer', string>) =>
      (await load()).queries(await context(), flags),
    );
}
