import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { Command } from 'commander';
import { keptPassword } from '../../settings/passwords';
import type { FileOptions } from '../../sparkutils';
import { absolutePath, isOnS3, parentOf } from '../../sparkutils/places/paths';
import { placeOf } from '../../sparkutils/places/places';
import { inferFiles } from '../../sparkutils/sources/files/infer/infer';
import { leftOutNotice, locate } from '../../sparkutils/sources/files/locate';
import { inferPostgres } from '../../sparkutils/sources/postgres/infer';
import { PostgresTable } from '../../sparkutils/sources/postgres/table';
import { requirePostgresUrl } from '../../sparkutils/sources/postgres/url';
import { inferStored } from '../../sparkutils/sources/table/infer';
import { type Declaration, declarationText } from '../../sparkutils/tables/declaration-text';
import { parseTableName } from '../../sparkutils/tables/table-name';
import type { Context } from '../context';
import { parseWithFileFlags } from '../file-flags';
import { configure, repeatable } from '../flags';
import { inMemory, UsageError } from '../usage-error';
import { withTables } from '../with-tables';
import { declareStep } from './declare-step';

export async function declare(context: Context, words: readonly string[]): Promise<void> {
  const [named = '', step] = words;
  const pipelines = step === undefined || step.startsWith('-') || existsSync(step) ? [] : await context.pipelines();
  if (pipelines.some(({ name }) => name === named)) return declareStep(context, pipelines, words);

  const command = configure(new Command('headrace declare'))
    .description('Print the TypeScript declaration of some files, a table, a table in PostgreSQL or a SQL step.')
    .usage('<file...> | <table> | <postgres://user@host/database> <table> | <pipeline> <step>')
    .argument('<source...>')
    .option('--name <table>', "the declared table's name (default: that of the source)")
    .option('--text <column>', "keep a file's column as text, whatever it holds; repeatable", repeatable)
    .option('--database <name>', 'where plain table names live');
  const { args, options } = parseWithFileFlags(command, 'declare', words);
  const { name, text = [] } = command.opts<{ name?: string; text?: string[] }>();
  if (name !== undefined) parseTableName(name);

  const [first = ''] = args;
  const isFiles = !args.some(isAddress) && (args.length > 1 || existsSync(first) || PATH.test(first));
  if (!isFiles && (text.length > 0 || Object.keys(options).length > 0)) {
    throw new UsageError(`These flags describe a file, and ${args.some(isAddress) ? 'that' : first} is none.`);
  }
  const declaration = await (isFiles
    ? ofFiles(context, args, options, text)
    : args.some(isAddress)
      ? ofPostgres(context, args)
      : ofTable(context, first));
  await context.terminal.print(declarationText({ ...declaration, name: name ?? declaration.name }));
}

/** Also one that is not valid, since a message must not repeat it. */
const isAddress = (word: string) =>
  !isOnS3(word) && /:\/\/|^(jdbc|postgres(ql)?):|:.*@|password=/i.test(word) && !existsSync(word);

const ENDING = /(\.(csv|tsv|tab|txt|json|jsonl|ndjson|parquet|avro|xls[xm]?|gz))+$/i;
const PATH = new RegExp(String.raw`[/\\*?{]|${ENDING.source}`, 'i');

async function ofFiles(context: Context, paths: readonly string[], options: FileOptions, text: readonly string[]) {
  const { say, signal } = context.terminal;
  const { found, ignored } = await locate(paths);
  if (ignored.length > 0) say(leftOutNotice(ignored));
  const fields = await inferFiles(found, { options, text, signal, notice: say }, (use) =>
    withTables(context, ({ platform }) => use(platform.engine)),
  );
  if (Object.keys(options).length > 0) {
    say(`Give load the same flags, or files() the options ${JSON.stringify(options)}.`);
  }

  const [path = ''] = paths;
  const isOne = paths.length === 1 && (await placeOf(path).stat(path)) !== undefined;
  const stem = basename(isOne ? absolutePath(path) : parentOf(absolutePath(path)));
  return { name: tableNameFor(stem.replace(ENDING, '')), fields };
}

async function ofPostgres(context: Context, words: readonly string[]): Promise<Declaration> {
  const [url, table] = [words.find(isAddress), words.find((word) => !isAddress(word))];
  if (url === undefined || table === undefined || words.length > 2) {
    throw new UsageError('Give an address and one table, as in: headrace declare postgres://me@host/shop orders');
  }
  const address = requirePostgresUrl(url);
  const password = address.password ?? keptPassword(context.settings.home, address.url) ?? process.env.PGPASSWORD;
  const found = await withTables(context, ({ platform }) =>
    inferPostgres(new PostgresTable(platform.engine, { ...address, password }, table), context.terminal.say),
  );
  return { name: tableNameFor(table.slice(table.indexOf('.') + 1)), ...found };
}

function ofTable(context: Context, name: string): Promise<Declaration> {
  if (context.settings.sparkMode === 'local') throw inMemory('declare');
  parseTableName(name);
  return withTables(context, ({ platform }) => inferStored(platform, name, context.terminal.say));
}

/** One that needs no quotes in SQL. */
function tableNameFor(source: string): string {
  const words =
    source
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  return (/^[a-z]/.test(words[0] ?? '') ? words : ['data', ...words]).join('_').slice(0, 100);
}
