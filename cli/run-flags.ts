import { Command, Option } from 'commander';
import type { Parameter } from '../dag/params';
import { findPipeline, type Pipeline } from '../dag/pipeline';
import type { RunInput } from '../graph/run-input';
import { parsePairs } from './pairs';
import { configure, repeatable } from './program';
import { UsageError } from './usage-error';

interface RunFlags {
  readonly date?: string;
  readonly start?: string;
  readonly end?: string;
  readonly conf?: string[];
  readonly json?: boolean;
}

/** Reads `<pipeline> [flags]`, where the flags depend on the pipeline. */
export function parseRunFlags(
  pipelines: readonly Pipeline[],
  words: readonly string[],
): { pipeline: Pipeline; input: RunInput; json: boolean } {
  const [name, ...rest] = words;
  if (name === undefined || name.startsWith('-')) {
    if (name === '--help' || name === '-h') listPipelines(pipelines);
    throw new UsageError(
      `Name the pipeline first: headrace run <pipeline> [options]. Known: ${pipelines.map((known) => known.name).join(', ')}.`,
    );
  }

  const pipeline = findPipeline(pipelines, name);
  const command = configure(new Command(`headrace run ${name}`))
    .description(pipeline.options.description ?? '')
    .option('--date <day>', 'one day, as YYYYMMDD or YYYY-MM-DD')
    .option('--start <day>', 'the first day of a range')
    .option('--end <day>', 'its last day');
  const options = pipeline.parameters.map((parameter) => [parameter, optionFor(parameter)] as const);
  for (const [, option] of options) command.addOption(option);
  command
    .option('--database <name>', 'where plain table names live')
    .option('--conf <key=value>', 'a Spark option for this run; repeatable', repeatable)
    .option('--json', 'print the result as JSON')
    .parse(rest, { from: 'user' });

  const { date, start, end, conf, json = false } = command.opts<RunFlags>();
  const params = options.flatMap(([parameter, option]) => {
    const given = command.getOptionValue(option.attributeName()) as string | boolean | undefined;
    return given === undefined ? [] : [[parameter.name, valueOf(parameter, String(given))] as const];
  });
  return {
    pipeline,
    json,
    input: { date, start, end, params: Object.fromEntries(params), conf: parsePairs('--conf', 'key=value', conf) },
  };
}

function listPipelines(pipelines: readonly Pipeline[]): never {
  const run = configure(new Command('headrace run'))
    .usage('<pipeline> [options]')
    .helpCommand(false)
    .commandsGroup('Pipelines:');
  for (const { name, options } of pipelines) run.command(name).description(options.description ?? '');
  return run.description('Run a pipeline once. "headrace run <pipeline> --help" lists its flags.').help();
}

function optionFor({ flag, type, description, default: fallback, choices }: Parameter): Option {
  const notes = [
    choices && `one of ${choices.join(', ')}`,
    fallback !== undefined && `default: ${JSON.stringify(fallback)}`,
  ].filter(Boolean);
  const option = new Option(
    `${flag} ${type === 'boolean' ? '[true|false]' : `<${type}>`}`,
    `${description}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`,
  );
  // To Commander, a flag that starts with --no- is the opposite of another.
  option.negate = false;
  return option;
}

function valueOf({ flag, type }: Parameter, text: string): unknown {
  if (type === 'text') return text;
  try {
    return type === 'number' && text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : JSON.parse(text);
  } catch {
    throw new UsageError(
      `${flag} takes ${{ number: 'a number', boolean: 'true or false', json: 'JSON' }[type]}, not ${JSON.stringify(text)}.`,
    );
  }
}
