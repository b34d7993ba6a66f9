const preset = require('./jest-preset.js');

const [typeScript] = Object.values(preset.transform);
const literally = (text) => text.replace(/[^\w/]/g, '\\$&');

// The preset that users get, but on the source in place of dist/.
module.exports = {
  ...preset,
  roots: ['<rootDir>/test'],
  testPathIgnorePatterns: ['<rootDir>/test/slow/'],
  // Users get Headrace's own code without the guard on conditions, so only what is written as they would has it.
  transform: {
    [`^${literally(__dirname)}/(test|pipelines|vault)/.*\\.ts$`]: typeScript,
    '\\.ts$': [require.resolve('@swc/jest'), typeScript[1]],
    [`^${literally(__dirname)}/test/.*\\.cjs$`]: typeScript,
  },
  moduleNameMapper: {
    ...preset.moduleNameMapper,
    '^headrace$': '<rootDir>/index.ts',
    '^headrace/(client|sparkutils|testing|vault)$': '<rootDir>/$1/index.ts',
  },
  globalSetup: require.resolve('./test/support/jest/global-setup.js'),
  setupFilesAfterEnv: ['<rootDir>/testing/jest/each-file.ts', '<rootDir>/test/support/jest/reuse-threads.ts'],
  maxWorkers: 2,
};
