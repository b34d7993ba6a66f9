// The child's side: it runs the jobs that its worker sends.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { alertFor } from '../../../dag/alerts';
import { mapKeyed, unkeyed } from '../../../dag/keyed';
import { findPipeline, type Pipeline } from '../../../dag/pipeline';
import { Dataset } from '../../../sparkutils/dataset/dataset';
import { SparkClient } from '../../../sparkutils/spark/client/client';
import { Engine } from '../../../sparkutils/spark/engine';
import { environmentOf } from '../../../sparkutils/tables/environment-name';
import { type Called, callStep, type CodeStep } from '../call';
import { describeFailure, ended, type Failure } from '../failure';
import { codeChanged, GraphCache } from '../graph-cache';
import { captureConsole, currentAttempt, type Printer } from '../logs/console';
import {
  CANNOT_LOAD,
  CHILD_FD,
  type FromChild,
  type Input,
  type Job,
  type OfAttempt,
  type ProjectCode,
  PULSE_MS,
  type Request,
  type ToChild,
} from './protocol';

const MAX_PIECE = 65_536;

function send(message: FromChild): void {
  const bytes = Buffer.from(`${JSON.stringify(message)}\n`);
  try {
    for (let sent = 0; sent < bytes.length;) sent += writeSync(CHILD_FD, bytes, sent);
  } catch {
    // The worker is gone, and the guard is about to end this process.
  }
}

const pulse = () => send({ kind: 'pulse' });

class Attempt implements Printer {
  readonly stop = new AbortController();

  constructor(readonly id: number) {}

  send(message: OfAttempt): void {
    send({ ...message, id: this.id });
  }

  print(source: 'stdout' | 'stderr', text: string): void {
    for (let at = 0; at < text.length; at += MAX_PIECE) {
      this.send({ kind: 'print', source, text: text.slice(at, at + MAX_PIECE) });
    }
  }
}

class Child {
  private readonly running = new Map<number, Attempt>();
  private readonly clients = new Map<string, SparkClient>();
  private readonly unanswered = new Map<number, (refusal: string | undefined) => void>();
  private readonly graphs = new GraphCache();
  private lastSerial = 0;

  constructor(
    private readonly pipelines: readonly Pipeline[],
    private readonly request: (request: Request) => void,
  ) {}

  async handle(message: ToChild): Promise<void> {
    switch (message.kind) {
      case 'start':
        return this.start(new Attempt(message.id), message.job);
      case 'stop': {
        const attempt = this.running.get(message.id);
        return attempt && currentAttempt.run(attempt, () => attempt.stop.abort());
      }
      case 'reply':
        return this.unanswered.get(message.serial)?.(message.refusal);
      case 'close':
        await Promise.all([...this.clients.values()].map((client) => client.close()));
        process.exit(0);
    }
  }

  private async start(attempt: Attempt, job: Job): Promise<void> {
    this.running.set(attempt.id, attempt);
    attempt.send({ kind: 'started' });
    // As soon as the job waits for something, another may join it.
    setImmediate(pulse);
    const ending = await currentAttempt
      .run(attempt, () => this.call(attempt, job))
      .then(
        (called): OfAttempt => ({ kind: 'returned', called }),
        (error: unknown): OfAttempt => ({ kind: 'threw', failure: describeFailure(error, { ofTask: true }) }),
      );
    // A promise that was rejected on the way out is reported only now.
    await nextTurn();
    this.running.delete(attempt.id);
    attempt.send(ending);
    currentAttempt.run(attempt, () => attempt.stop.abort());
  }

  private async call(attempt: Attempt, job: Job): Promise<Called> {
    const { signal } = attempt.stop;
    if ('alert' in job) {
      const { options } = findPipeline(this.pipelines, job.alert.result.pipeline);
      await alertFor(options.alerts ?? {}, job.alert.on)?.(job.alert, signal);
      return { report: undefined, metrics: undefined };
    }
    const pipeline = findPipeline(this.pipelines, job.run.pipeline);
    const step = this.graphs.of(pipeline, job.run, job.runId).get(job.step);
    if (!step || !('work' in step)) throw codeChanged(job.step);
    return callStep(step as CodeStep, unkeyed(mapKeyed(job.inputs, (input) => this.open(input, attempt))), {
      run: pipeline.contextOf(job.run),
      id: job.id,
      env: environmentOf(job.run.database),
      attempt: job.attempt,
      signal,
      worker: {},
      cursor: job.cursor,
      onRows: (rows) => this.ask({ rows }, attempt),
      log: (level, text, fields) => attempt.send({ kind: 'log', level, text, fields }),
    });
  }

  private open(input: Input, attempt: Attempt): unknown {
    if (!('relation' in input)) return input.value;
    const { address, ...options } = input.connection;
    const client = this.clients.get(address) ?? new SparkClient(address);
    this.clients.set(address, client);
    const engine = new Engine(client).with({
      ...options,
      signal: attempt.stop.signal,
      onProgress: (progress) => attempt.send({ kind: 'progress', progress }),
      // A query is sent only once the worker has recorded it, so that it can be stopped whatever becomes of this process.
      onOperation: (operation) => this.ask({ operation }, attempt),
    });
    return new Dataset(input.relation, engine);
  }

  private async ask(of: Request['of'], attempt: Attempt): Promise<void> {
    const serial = ++this.lastSerial;
    const refusal = await new Promise<string | undefined>((resolve) => {
      this.unanswered.set(serial, resolve);
      this.request({ id: attempt.id, serial, of });
    });
    this.unanswered.delete(serial);
    if (refusal !== undefined) throw new Error(refusal);
  }
}

function explained(what: string, error: unknown, type = 'Crash'): Failure {
  const { message, trace } = describeFailure(error, { ofTask: true });
  return ended(type, `${what}: ${message}`, trace).failure;
}

/** Whatever ends the process says why, and in which attempt's name the code ran. */
function reportCrashes(): void {
  const current = () => currentAttempt.getStore() as Attempt | undefined;
  const blame = (failure: Failure) => send({ kind: 'crashed', id: current()?.id, failure });
  const crash = (what: string, error: unknown) => {
    blame(explained(what, error));
    process.exit(1);
  };
  process.on('exit', (status) => blame(ended('Crash', `it called process.exit(${status}).`).failure));
  // As in Node itself, a project that listens for these has taken charge of them.
  process.on('uncaughtException', (error) => {
    if (process.listenerCount('uncaughtException') === 1) crash('nothing caught this error', error);
  });
  process.on('unhandledRejection', (error) => {
    if (process.listenerCount('unhandledRejection') === 1) crash('a promise that nobody awaits was rejected', error);
  });
}

/** Makes this process a child of a worker, for good. */
export async function serveTasks(load: (project: ProjectCode) => Promise<readonly Pipeline[]>): Promise<void> {
  const toWorker = process.send?.bind(process);
  // Some libraries talk to a parent if there seems to be one.
  process.send = undefined;
  // Before the project loads, so that a logger which it makes sees that it must use the streams.
  captureConsole();
  const [project] = (await once(process, 'message')) as [ProjectCode];
  const pipelines = await load(project).catch((error: unknown) => {
    send({
      kind: 'crashed',
      id: undefined,
      failure: explained('its process could not load the pipelines', error, CANNOT_LOAD),
    });
    return process.exit(1);
  });
  const child = new Child(pipelines, (request) => toWorker?.(request, () => undefined));
  reportCrashes();
  process.on('message', (message: ToChild) => void child.handle(message));
  setInterval(pulse, PULSE_MS);
  send({ kind: 'ready' });
}
