import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { z } from 'zod';
import { StackError } from './stack-error';

export const SERVICES = ['temporal', 'spark', 'worker'] as const;
export type ServiceName = (typeof SERVICES)[number];

const processId = z.object({ pid: z.number().int().positive(), started: z.string() });

const service = z.object({
  process: processId,
  ports: z.record(z.string(), z.number()),
  /** False from the moment it is spawned until it serves, so that a start cut short is cleaned up too. */
  ready: z.boolean(),
  /** Whether `headrace up` asked for it. If not, it ends with the last command that uses it. */
  kept: z.boolean(),
  users: z.array(processId),
  /** Of the worker: which code it was started with. */
  code: z.string().optional(),
  /** Of the worker: the process that starts it again when it dies. */
  supervisor: processId.optional(),
});

const state = z.object({ version: z.literal(1), services: z.partialRecord(z.enum(SERVICES), service) });

export type ServiceState = z.output<typeof service>;
export type ServiceStates = z.output<typeof state>['services'];

const fileIn = (home: string) => join(home, 'stack.json');

/** What was last known of a home's services. Any of them may have died since. */
export function readServices(home: string): ServiceStates {
  const file = fileIn(home);
  if (!existsSync(file)) return {};
  try {
    return state.parse(JSON.parse(readFileSync(file, 'utf8'))).services;
  } catch (cause) {
    throw new StackError(
      `${file} is damaged or from a newer Headrace. It lists only processes: stop them, delete it and try again.`,
      { cause },
    );
  }
}

export function writeServices(home: string, services: ServiceStates): void {
  const file = fileIn(home);
  writeFileSync(`${file}.new`, JSON.stringify({ version: 1, services }, null, 2), { flush: true });
  renameSync(`${file}.new`, file);
}
