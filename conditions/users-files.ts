import { dirname } from 'node:path';

const OURS = `${dirname(__dirname)}/`;

/** Neither a dependency's nor Headrace's own, which may be linked from outside `node_modules`. */
export const isUsersFile = (path: string) => !path.includes('/node_modules/') && !path.startsWith(OURS);
