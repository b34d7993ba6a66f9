// Compiles TypeScript for Jest, and guards the conditions in it and in JavaScript.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createTransformer as createCompiler } from '@swc/jest';
import { instrument } from '../../conditions/instrument';
import { isUsersFile } from '../../conditions/users-files';

type Call<Result> = (source: string, file: string, options: object) => Result;

interface Transformer {
  readonly process: Call<{ code: string }>;
  readonly getCacheKey: Call<string>;
}

const OWN_CODE = ['./transformer', '../../conditions/instrument', '../../conditions/site'];

function createTransformer(options?: Parameters<typeof createCompiler>[0]): Transformer {
  const compiler = createCompiler(options) as unknown as Transformer;
  const version = createHash('sha256');
  for (const name of OWN_CODE) version.update(readFileSync(require.resolve(name)));
  return {
    getCacheKey: (...given) =>
      version
        .copy()
        .update(compiler.getCacheKey(...given))
        .digest('hex'),
    process(source, file, jestOptions) {
      // The compiler puts its source map inline.
      const code = file.endsWith('ts') ? compiler.process(source, file, jestOptions).code : source;
      return { code: isUsersFile(file) ? instrument(code, file) : code };
    },
  };
}

export default { createTransformer };
