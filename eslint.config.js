const js = require('@eslint/js');
const { defineConfig } = require('eslint/config');
const typescript = require('typescript-eslint');

const SERVERS = [
  'sparkutils',
  'graph',
  'conditions',
  'dag',
  'records',
  'workflows',
  'tasks',
  'activities',
  'settings',
  'stack',
];

/** Each folder, and the others of ours that it may import. See docs/architecture.md. */
const MAY_IMPORT = {
  sparkutils: [],
  graph: [],
  conditions: ['sparkutils'],
  dag: ['conditions', 'graph', 'sparkutils'],
  records: ['graph'],
  workflows: ['graph'],
  tasks: ['dag', 'records', 'graph', 'sparkutils'],
  activities: ['tasks', 'dag', 'records', 'graph', 'sparkutils'],
  settings: ['conditions'],
  stack: ['settings', 'sparkutils'],
  workers: SERVERS,
  client: ['graph', 'records', 'settings', 'stack'],
  dashboard: [...SERVERS, 'client'],
  cli: [...SERVERS, 'workers', 'client', 'dashboard', 'pipelines'],
  testing: [...SERVERS, 'workers', 'client'],
  vault: [],
  pipelines: [],
};

const TYPES_ONLY = { workflows: ['activities'], client: ['dag'] };

/** For the folders that are written as a user would: the paths that lead out of them. */
const OUTSIDE = { pipelines: '^(\\.\\./){2,}', vault: '^\\.\\./' };

function layer([folder, allowed]) {
  const others = Object.keys(MAY_IMPORT).filter((other) => other !== folder && !allowed.includes(other));
  const patterns = others.map((other) => ({
    regex: `^(\\.\\./)+${other}(/|$)`,
    allowTypeImports: TYPES_ONLY[folder]?.includes(other) ?? false,
    message: `${folder}/ may not import ${other}/.`,
  }));
  // Those use the public exports. Nothing else does, or layers could be skipped.
  const entries = OUTSIDE[folder] ?? '^(headrace(/|$)|(\\.\\./)+(index|config)?$)';
  return {
    files: [`${folder}/**/*.ts`],
    rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [...patterns, { regex: entries }] }] },
  };
}

module.exports = defineConfig(
  { ignores: ['dist', '.headrace', '**/*_pb.ts', 'test/conditions/project', 'test/released/declarations/steps.ts'] },
  js.configs.recommended,
  {
    files: ['**/*.js', '**/*.cjs'],
    languageOptions: {
      sourceType: 'commonjs',
      globals: Object.fromEntries(
        ['__dirname', 'AbortController', 'console', 'performance', 'process'].map((name) => [name, 'readonly']),
      ),
    },
  },
  {
    files: ['**/*.ts'],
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
  ...Object.entries(MAY_IMPORT).map(layer),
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
