import type { Context } from '../context';

export async function logs(context: Context, id: string, step: string | undefined, flags: object): Promise<void> {
  await context.terminal.print(JSON.stringify([id, step, flags]));
}
