// A worker starts a thread for its workflows and loads their bundle there, which takes longer than most tests' runs.
// It has evicted them all by the time that it stops, so the next worker of the same file takes that thread over.
import { readFileSync } from 'node:fs';

interface Thread {
  createWorkflow(options: unknown): Promise<unknown>;
  destroy(): Promise<void>;
}

/** The SDK's types have this as protected. */
interface WorkerClass {
  createWorkflowCreator: (
    bundle: { code: string },
    options: { activities: Map<string, unknown> },
    logger: unknown,
  ) => Promise<Thread>;
}

function reuseThreads(Worker: WorkerClass): void {
  const create = Worker.createWorkflowCreator.bind(Worker);
  const idle: { key: string; thread: Thread }[] = [];
  Worker.createWorkflowCreator = async (bundle, options, logger) => {
    const key = [...options.activities.keys(), bundle.code].join();
    const place = idle.findIndex((each) => each.key === key);
    const thread = place === -1 ? await create(bundle, options, logger) : idle.splice(place, 1)[0]!.thread;
    return {
      createWorkflow: (workflow) => thread.createWorkflow(workflow),
      destroy: () => Promise.resolve(void idle.push({ key, thread })),
    };
  };
  afterAll(() => Promise.all(idle.map(({ thread }) => thread.destroy())));
}

// The SDK is slow to load, so files that start no worker are spared it.
if (/\b(runPipeline|withWorker|withTestWorker)\(/.test(readFileSync(expect.getState().testPath!, 'utf8'))) {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- Jest does not wait for a set-up file
  reuseThreads(require('@temporalio/worker').Worker);
}
