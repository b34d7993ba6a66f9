import { dirname } from 'node:path';

/** Found through the package's name, so that it is the same whether this runs as source or from dist/. */
export const PACKAGE_ROOT = dirname(require.resolve('headrace/package.json'));
