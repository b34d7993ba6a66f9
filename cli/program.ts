import { Command, Option } from 'commander';
import {
  addBankCommands,
  addEnvironmentCommands,
  addRunCommands,
  addScheduleCommands,
  addServerCommands,
  addSlotCommands,
  addUpkeepCommands,
} from './command-groups';
import type { ExportFlags } from './commands/export';
import type { Context, ContextOptions } from './context';
import { configure } from './flags';
import type { Terminal } from './terminal';

/** The commands that work whatever state the project's code is in, with the settings that each cannot do without. */
const WITHOUT_CODE: Partial<Record<string, ContextOptions['needsOnly']>> = {
  ...Object.fromEntries(
    ['status', 'down', 'runs', 'cancel', 'pause', 'resume', 'approve', 'reject'].map((name) => [name, ['home']]),
  ),
  logs: ['home', 'recordsUrl'],
  slot: ['home', 'recordsUrl'],
};

/** Each command's code is loaded only when it runs, which keeps `--help` quick. */
export function createProgram(terminal: Terminal, args: readonly string[]): Command {
  const program = configure(new Command('headrace'))
    .description('Data pipelines in TypeScript: Temporal orchestrates, Spark computes, Iceberg stores.')
    .configureHelp({ showGlobalOptions: true })
    .option('--database <name>', 'where plain table names live')
    .option('--env <name>', 'write to this environment, and read from production what it has not written')
    .option('--verbose', 'show logs and stack traces');
  // Elsewhere, --database, --env and --verbose may stand anywhere. After `temporal`, every flag is Temporal's.
  if (args[0] === 'temporal') program.enablePositionalOptions();

  let chosen = '';
  program.hook('preSubcommand', (_, command) => void (chosen = command.name()));
  const environment = () => import('./environment.js');
  const context = async () =>
    (await environment()).inEnvironment(await inProduction(), chosen, program.opts<{ env?: string }>().env);
  const inProduction = async (onlyPipeline?: string): Promise<Context> =>
    (await import('./context.js')).createContext(terminal, {
      ...program.opts(),
      needsOnly: WITHOUT_CODE[chosen],
      onlyPipeline,
      reportsFailures: ['up', 'check', 'doctor'].includes(chosen),
    });

  program
    .command('init')
    .description('make a small project: a pipeline, its sample data, its test and a config')
    .argument('[folder]', 'where; it may have a package.json already', '.')
    .option('--no-install', 'do not run npm install')
    .action(async (folder: string, flags: object) =>
      (await import('./commands/init.js')).init(terminal, folder, flags),
    );

  program
    .command('demo')
    .description('run a pipeline on a generated sample, in the database "demo"')
    .argument('[pipeline]', 'which one', 'user-activity')
    .action(async (name: string) => (await import('./commands/demo.js')).demo(await context(), name));

  program
    .command('up')
    .description('start Temporal with its Web UI, Spark and a worker, or whichever of them has died')
    .option('-d, --detach', 'leave them running, and return')
    .addOption(new Option('-w, --watch', 'reload the pipelines when their files change').conflicts('detach'))
    .addOption(new Option('--edited <files...>', 'do nothing if one of these does not load').hideHelp())
    .action(async (flags: object) => (await import('./commands/stack.js')).up(await context(), flags));

  program
    .command('down')
    .description('stop them; tables and run history stay')
    .action(async () => (await import('./commands/stack.js')).down(await context()));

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
      .action(async (words: string[]) => {
        const isPlainRun = name === 'run' && !args.some((arg) => arg.startsWith('--env'));
        const own = await inProduction(isPlainRun ? words[0] : undefined);
        await (
          await load()
        )(...(await (await environment()).forPipeline(own, name, args, words)));
      });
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
  onPipeline(
    'plan',
    'show what the code in this folder would change in production, and compute no rows',
    async () => (await import('./commands/plan.js')).plan,
  );
  onPipeline('explain', "show Spark's plan for a pipeline", async () => (await inspect()).explain);
  onPipeline(
    'preview',
    "show a step's rows, and write nothing",
    async () => (await import('./commands/preview.js')).preview,
  );
  onPipeline('graph', "draw a pipeline's steps, as text or Mermaid", async () => (await inspect()).graph);

  program
    .command('lineage')
    .description('show which columns a table or a column is made from, and which are made from it')
    .argument('<table[.column]>')
    .addOption(new Option('--format <format>', 'how to show it').choices(['text', 'json', 'mermaid']).default('text'))
    .action(async (name: string, flags: object) =>
      (await import('./commands/lineage.js')).lineage(await context(), name, flags),
    );

  addEnvironmentCommands(program, context);
  addRunCommands(program, context);
  addScheduleCommands(program, context);
  addSlotCommands(program, context);

  // Commander drops a -- that comes before any flag, and the names after it may look like flags.
  const asGiven = (words: string[]) => (args.includes('--') && !words.includes('--') ? ['--', ...words] : words);

  program
    .command('declare')
    .description('print the TypeScript declaration of a file, a table, or a table in PostgreSQL')
    .argument('[source...]')
    .allowUnknownOption()
    .helpOption(false)
    .action(async (words: string[]) =>
      (await import('./commands/declare.js')).declare(await context(), asGiven(words)),
    );

  program
    .command('load')
    .description('add files to a declared table; the same load twice adds nothing')
    .argument('[table and files...]')
    .allowUnknownOption()
    .helpOption(false)
    .action(async (words: string[]) => (await import('./commands/load.js')).load(await context(), asGiven(words)));

  program
    .command('sql')
    .description('run Spark SQL: one statement, a script, or what is typed at a prompt')
    .argument('[query]', 'one statement; without it, a prompt on a terminal, or else standard input')
    .option('-f, --file <path>', 'a script of statements, separated by semicolons')
    .option('--encoding <name>', "the script's encoding, where that is not detected")
    .addOption(
      new Option('--format <format>', 'how to print the rows').choices(['table', 'csv', 'jsonl']).default('table'),
    )
    .action(async (query: string | undefined, flags: { format: 'table' }) =>
      (await import('./commands/sql.js')).sql(await context(), query, flags),
    );

  program
    .command('export')
    .description('copy tables into Hive tables of Parquet, for engines that cannot read the store')
    .argument('<table...>')
    .addOption(
      new Option('--server <url>', 'hive2://user:password@host:10000/database')
        .env('HEADRACE_EXPORT_SERVER')
        .makeOptionMandatory(),
    )
    .requiredOption('--location <folder>', 'for the files, on disk or at s3://; the server must see it by that path')
    .action(async (tables: string[], flags: ExportFlags) =>
      (await import('./commands/export.js')).exportTables(await context(), tables, flags),
    );

  addUpkeepCommands(program, context);
  addBankCommands(program, context);

  addServerCommands(program, context);

  program
    .command('temporal')
    .description('the Temporal CLI, pointed at this stack')
    .argument('[arguments...]')
    .allowUnknownOption()
    .helpOption(false)
    .action(async (words: string[]) => (await import('./commands/temporal.js')).temporal(await context(), words));

  return program;
}
