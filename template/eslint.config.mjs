import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';

export default defineConfig({
  files: ['**/*.ts'],
  extends: [typescript.configs.base],
  languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
  rules: {
    // To JavaScript a column is always true, so this shows `&&`, `||`, `??`, `!`, `?:` and `if` on one.
    // Write .and, .or, fn.coalesce, .not and fn.when.
    '@typescript-eslint/no-unnecessary-condition': 'error',
  },
});
