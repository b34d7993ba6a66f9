import { tmpdir } from 'node:os';

export const inModule = (_, run) => run.id ?? tmpdir();
