const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const typescript = require('typescript-eslint');
const oneWay = require('./scripts/eslint-imports.js');

const inside = (folder, names) => names.split(' ').map((name) => `${folder}/${name}`);

/** From the bottom up. See docs/reference/architecture.md. */
const layers = [
  (
    'package-root sparkutils graph conditions dag records state steps settings stack client activities workflows ' +
    'workers dashboard vault pipelines cli testing config index'
  ).split(' '),
  inside(
    'sparkutils',
    'errors signals places plan spark dataset convert tables stores platform sources quality write patterns index',
  ),
  inside('sparkutils/sources', 'table files staging postgres code'),
  // The last stands for all the rest: the kinds of step, and the files that list them.
  ['steps/user-code', 'steps/runtime', 'steps'],
];

const ENVIRONMENT_NAMES = 'sparkutils/tables/environment-name';
const POSTGRES_CLIENT = inside('sparkutils/sources/postgres', 'url connection tls client');

/** These may import less than all that is below them. */
const only = {
  // Workflows are bundled for Temporal's sandbox, and the graph's rules with them.
  graph: [ENVIRONMENT_NAMES, 'type sparkutils'],
  workflows: ['graph', ENVIRONMENT_NAMES, 'sparkutils/write/restage', 'type sparkutils', 'type activities'],
  conditions: ['package-root', 'sparkutils'],
  records: ['graph', ENVIRONMENT_NAMES, ...POSTGRES_CLIENT, 'type sparkutils', 'type dag'],
  settings: ['conditions'],
  stack: ['package-root', 'settings', 'sparkutils'],
  // An application that only starts runs must not have to load Spark's client.
  client: ['graph', 'records', 'settings', 'stack', 'type dag'],
  // These are written as a user would write them.
  vault: [],
  pipelines: [],
};

module.exports = defineConfig(
  { ignores: ['dist', '.headrace', '**/*_pb.ts', 'test/conditions/project', 'test/released/declarations/steps.ts'] },
  js.configs.recommended,
  {
    files: ['**/*.js', '**/*.cjs'],
    languageOptions: {
      sourceType: 'commonjs',
      globals: Object.fromEntries(
        ['__dirname', 'AbortController', 'console', 'fetch', 'performance', 'process'].map((name) => [
          name,
          'readonly',
        ]),
      ),
    },
  },
  {
    files: ['dashboard/assets/*.js'],
    languageOptions: {
      sourceType: 'script',
      globals: Object.fromEntries(
        'AbortSignal clearTimeout document DOMParser FormData history Idiomorph location setTimeout URLSearchParams'
          .split(' ')
          .map((name) => [name, 'readonly']),
      ),
    },
  },
  {
    files: ['**/*.{ts,mts}'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      curly: ['error', 'multi-line'],
      'sort-imports': ['error', { ignoreCase: true, ignoreDeclarationSort: true }],
      '@typescript-eslint/consistent-type-imports': [
        'error',
        { fixStyle: 'inline-type-imports', disallowTypeAnnotations: false },
      ],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': [
        'error',
        { allowNumber: true, allowNullish: true, allowBoolean: true },
      ],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  {
    files: ['**/*.{ts,mts}'],
    ignores: ['test/**', 'template/**', 'examples/**'],
    plugins: { headrace: { rules: { 'one-way-imports': oneWay({ layers, only }) } } },
    rules: {
      'headrace/one-way-imports': 'error',
      'no-restricted-properties': ['error', { object: 'AbortSignal', property: 'any', message: 'Use anySignal.' }],
    },
  },
  {
    // Through the package's own name, any layer could be skipped.
    files: ['**/*.{ts,mts}'],
    ignores: ['test/**', 'template/**', 'examples/**', 'vault/**', 'pipelines/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^headrace(/|$)' }] }] },
  },
  {
    files: ['{sparkutils,graph,dag,records,state,steps}/**/*.ts'],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex: '^(headrace(/|$)|@temporalio/)' }] }] },
  },
  {
    // Tests need no annotations, so values in them may be untyped.
    files: ['test/**/*.ts'],
    rules: Object.fromEntries(
      ['argument', 'assignment', 'call', 'member-access', 'return']
        .map((use) => `no-unsafe-${use}`)
        .concat('no-non-null-assertion', 'restrict-template-expressions')
        .map((rule) => [`@typescript-eslint/${rule}`, 'off']),
    ),
  },
);
