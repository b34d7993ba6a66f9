import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from '../settings/settings';
import type { TemporalSettings } from '../settings/temporal';
import { withLock } from './lock';
import { choosePort, LOOPBACK } from './ports';
import { identify, isAlive, type ProcessId, stop } from './process';
import type { Progress } from './progress';
import { awaitReady, launch, logFile, type Ports, prepareLog, type Service, TITLES } from './service';
import { BRIEF, installAfterBrief, sparkService, sparkToken } from './spark';
import { StackError } from './stack-error';
import {
  readServices,
  type ServiceName,
  SERVICES,
  type ServiceState,
  type ServiceStates,
  writeServices,
} from './state';
import { temporalService } from './temporal';

export type Server = 'temporal' | 'spark';

/** What runs and where. It holds no secret. */
export interface StackStatus {
  readonly temporal: string | null;
  readonly temporalUi: string | null;
  readonly spark: string | null;
  readonly dashboard: string | null;
  readonly pids: Readonly<Record<ServiceName, number | null>>;
}

const STOP_GRACE_MS = 20_000;

/** Temporal would spend a second waiting for its own idle polls. All that it has acknowledged is in its database. */
const GRACE_MS = { temporal: 300, spark: STOP_GRACE_MS, worker: STOP_GRACE_MS };

async function stopSupervisor(service: ServiceState | undefined): Promise<void> {
  if (service?.supervisor) await stop(service.supervisor, STOP_GRACE_MS);
}

/**
 * The embedded services of one home.
 *
 * Commands share them. Each service lists the commands that use it, and the last to leave stops it, unless
 * `headrace up` has asked to keep it. So whatever a killed command leaves running, the next one takes over and stops.
 */
export class Stack {
  private readonly self = identify(process.pid);
  /** Calls of `using` may be nested, and only the outermost leaves. */
  private depth = 0;
  private brief = false;
  private hasBriefSpark = false;

  constructor(
    private readonly settings: Settings,
    private readonly progress: Progress,
  ) {}

  /** If this command has to start Spark, it is then started to be quick at once, and not as fast in the long run. */
  expectLittleWork(): void {
    this.brief = true;
  }

  /** For once the result of that work is out: installs what was put off for its sake. */
  async finishInstall(): Promise<void> {
    if (this.hasBriefSpark) await installAfterBrief(this.settings, this.progress);
  }

  /** Runs `work` with the servers running, and afterwards stops those that nobody else needs. */
  async using<T>(servers: readonly Server[], work: () => Promise<T>): Promise<T> {
    if (servers.length === 0) return work();
    this.depth++;
    try {
      await this.enter(servers);
      return await work();
    } finally {
      if (--this.depth === 0) await this.leave();
    }
  }

  /** The first half of `using`. It must be followed by `leave`, also if it fails. */
  async enter(servers: readonly Server[]): Promise<void> {
    await this.start(await this.install(servers), { kept: false });
  }

  async leave(): Promise<void> {
    if (!existsSync(this.settings.home)) return;
    await this.stopWhere((service) => {
      service.users = service.users.filter((user) => user.pid !== this.self.pid && isAlive(user));
      return !service.ready || (!service.kept && service.users.length === 0);
    });
  }

  /** Starts whichever of Temporal, Spark and the worker is not running, and keeps them all until `down`. */
  async up(worker: Service): Promise<void> {
    try {
      const addresses = () =>
        Object.values(readServices(this.settings.home))
          .map(({ ports }) => ports.grpc)
          .join();
      const before = addresses();
      if (this.running().spark?.code === BRIEF) {
        const stopped = await this.stopWhere(({ users }, name) => name === 'spark' && !users.some(isAlive));
        const advice = 'Another command has started Spark for a small run. Before a large one: headrace down, and up';
        if (stopped.length === 0) this.progress.say(advice);
      }
      await this.enter(['temporal', 'spark']);
      // A server whose old port was taken has moved, and the worker would go on calling the old one.
      const moved = addresses() !== before;
      await this.stopWhere(({ code }, name) => name === 'worker' && (moved || code !== worker.code));
      await this.start({ worker }, { kept: true });
    } finally {
      await this.leave();
    }
  }

  /** Stops everything, and says what was running. */
  async down(): Promise<ServiceName[]> {
    if (!existsSync(this.settings.home)) return [];
    // It holds the lock while it starts a worker, which may take minutes if the project's code hangs.
    await stopSupervisor(readServices(this.settings.home).worker);
    return this.stopWhere(() => true);
  }

  /** Runs `work` with none of the home's services running, and keeps other commands from starting one meanwhile. */
  whileDown<T>(work: () => Promise<T>): Promise<T> {
    return this.change(this.progress, (services) => {
      const isRunning = SERVICES.some((name) => services[name] && isAlive(services[name].process));
      if (isRunning) throw new StackError('The stack is running. Stop it first: headrace down');
      return work();
    });
  }

  /** Whether a worker that dies will be started again. */
  isSupervised(): boolean {
    const supervisor = readServices(this.settings.home).worker?.supervisor;
    return supervisor !== undefined && isAlive(supervisor);
  }

  /** The worker, dead or alive, if this process is its supervisor. */
  async supervisedWorker(): Promise<ProcessId | undefined> {
    if (!existsSync(this.settings.home)) return undefined;
    return this.change(this.progress, ({ worker }) =>
      Promise.resolve(worker?.supervisor?.pid === this.self.pid ? worker.process : undefined),
    );
  }

  /** For the supervisor. It does nothing if a command has stopped or replaced the worker meanwhile. */
  async restartWorker(service: Service): Promise<void> {
    if (!existsSync(this.settings.home)) return;
    await this.change(this.progress, async (services, save) => {
      const dead = services.worker;
      if (dead?.supervisor?.pid !== this.self.pid || isAlive(dead.process)) return;
      const record = (state: ServiceState) => {
        services.worker = { ...state, supervisor: dead.supervisor };
        save();
      };
      try {
        await this.startOne('worker', service, dead, record, { logGoesOn: true });
      } catch (error) {
        if (services.worker) await stop(services.worker.process, 0);
        // The next command would clear away a start that was cut short, and the supervisor with it.
        services.worker = dead;
        throw error;
      }
    });
  }

  status(): StackStatus {
    const { temporal, spark, worker } = this.running();
    const { temporalRemote, temporalUi, sparkRemote } = this.settings;
    return {
      temporal: temporalRemote?.connection.address ?? (temporal ? `${LOOPBACK}:${temporal.ports.grpc}` : null),
      temporalUi: temporalRemote ? (temporalUi ?? null) : temporal ? `http://${LOOPBACK}:${temporal.ports.ui}` : null,
      spark: sparkRemote?.replace(/\/?;.*/s, '') ?? (spark ? `sc://${LOOPBACK}:${spark.ports.grpc}` : null),
      dashboard: worker?.ports.dashboard ? `http://${LOOPBACK}:${worker.ports.dashboard}` : null,
      pids: {
        temporal: temporal?.process.pid ?? null,
        spark: spark?.process.pid ?? null,
        worker: worker?.process.pid ?? null,
      },
    };
  }

  /** Which code the running worker was started with. */
  workerCode(): string | undefined {
    return this.running().worker?.code;
  }

  /** Spark's address with its token. */
  sparkAddress(): string {
    return this.settings.sparkRemote ?? `${this.addressOf('spark')}/;token=${sparkToken(this.settings.home)}`;
  }

  temporal(): TemporalSettings {
    return (
      this.settings.temporalRemote ?? { connection: { address: this.addressOf('temporal') }, namespace: 'default' }
    );
  }

  private addressOf(server: Server): string {
    const address = this.status()[server];
    if (address === null) throw new StackError(`${TITLES[server]} is not running. Start it: headrace up`);
    return address;
  }

  private running(): ServiceStates {
    const known = Object.entries(readServices(this.settings.home));
    return Object.fromEntries(known.filter(([, service]) => service.ready && isAlive(service.process)));
  }

  private async install(servers: readonly Server[]): Promise<Partial<Record<Server, Service>>> {
    const { settings, progress } = this;
    if (process.platform === 'win32') throw new StackError('On Windows, run Headrace inside WSL.');
    const hasSpark = servers.includes('spark') && !settings.sparkRemote;
    this.hasBriefSpark ||= hasSpark && this.brief;
    return {
      ...(servers.includes('temporal') &&
        !settings.temporalRemote && { temporal: await temporalService(settings, progress) }),
      ...(hasSpark && { spark: await sparkService(settings, progress, this.brief) }),
    };
  }

  private start(wanted: Partial<Record<ServiceName, Service>>, { kept }: { kept: boolean }): Promise<void> {
    return this.change(this.progress, async (services, save) => {
      const starts = SERVICES.map(async (name) => {
        const [service, known] = [wanted[name], services[name]];
        if (!service) return;
        if (known?.ready && isAlive(known.process)) {
          known.users = [...known.users.filter(isAlive), this.self];
        } else {
          await stopSupervisor(known);
          if (known) await stop(known.process, 0);
          await this.startOne(name, service, known, (state) => {
            services[name] = state;
            save();
          });
        }
        const started = services[name];
        if (started && service.supervisor && !(started.supervisor && isAlive(started.supervisor))) {
          started.supervisor = await launch(service.supervisor, logFile(this.settings.home, name));
        }
      });
      // Every start must have ended before the lock is given up, also when one has failed.
      await Promise.allSettled(starts);
      await Promise.all(starts);
      if (kept) for (const service of Object.values(services)) service.kept = true;
    });
  }

  private async startOne(
    name: ServiceName,
    service: Service,
    before: ServiceState | undefined,
    record: (state: ServiceState) => void,
    { logGoesOn = false } = {},
  ): Promise<void> {
    this.progress.say(`Starting ${TITLES[name]}`);
    await service.beforeStart?.();
    const log = logFile(this.settings.home, name);
    const users = [...(before?.users.filter(isAlive) ?? []), this.self];

    for (const preferred of [before?.ports ?? service.usualPorts, {}, {}] as Ports[]) {
      const ports: Record<string, number> = {};
      for (const port of Object.keys(service.usualPorts)) ports[port] = await choosePort(preferred[port] ?? 0);

      const offset = prepareLog(log, { goesOn: logGoesOn });
      const process = await launch(service.command(ports), log);
      const state = { process, ports, ready: false, kept: before?.kept ?? false, users, code: service.code };
      record(state);
      const started = { title: TITLES[name], process, log, offset };
      const line = await awaitReady(started, service.readyLine, this.progress.signal);
      if (line !== 'port-taken') {
        await service.afterStart?.(ports);
        record({ ...state, ready: true, code: line.groups?.code ?? service.code });
        return;
      }
      await stop(process, 0);
    }
    throw new StackError(`Could not start ${TITLES[name]}: each port that it tried was taken. See ${log}.`);
  }

  private stopWhere(unwanted: (service: ServiceState, name: ServiceName) => boolean): Promise<ServiceName[]> {
    // Cleaning up goes on after Ctrl-C, so the signal is left out.
    return this.change({ ...this.progress, signal: undefined }, async (services) => {
      const stopped: ServiceName[] = [];
      const stopOne = async (name: ServiceName) => {
        const service = services[name];
        if (!service || !unwanted(service, name)) return;
        await stopSupervisor(service);
        if (isAlive(service.process)) stopped.push(name);
        await stop(service.process, service.ready ? GRACE_MS[name] : 0);
        services[name] = undefined;
      };
      // The worker goes first: it needs the servers to hand its steps back.
      await stopOne('worker');
      await Promise.all([stopOne('spark'), stopOne('temporal')]);
      return stopped;
    });
  }

  private change<T>(progress: Progress, edit: (services: ServiceStates, save: () => void) => Promise<T>): Promise<T> {
    const { home } = this.settings;
    // Private to its owner, and out of git wherever it is put.
    if (mkdirSync(home, { recursive: true, mode: 0o700 }) !== undefined) writeFileSync(join(home, '.gitignore'), '*\n');

    const lock = { file: join(home, 'stack.lock'), waitingFor: 'another command to start or stop the stack' };
    return withLock(lock, progress, async () => {
      const services = readServices(home);
      const save = () => {
        writeServices(home, services);
      };
      return edit(services, save).finally(save);
    });
  }
}
