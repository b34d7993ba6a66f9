const preset = require('./jest-preset.js');

// The preset that users get, but on the source in place of dist/.
module.exports = {
  ...preset,
  roots: ['<rootDir>/test'],
  testPathIgnorePatterns: ['<rootDir>/test/slow/'],
  moduleNameMapper: {
    ...preset.moduleNameMapper,
    '^headrace$': '<rootDir>/index.ts',
    '^headrace/(sparkutils|testing|vault)$': '<rootDir>/$1/index.ts',
  },
  setupFilesAfterEnv: ['<rootDir>/testing/jest/each-file.ts'],
  maxWorkers: 2,
};
