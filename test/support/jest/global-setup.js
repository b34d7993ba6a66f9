// As the preset's set-up, but it takes the Spark of `npm run test:spark`, and starts nothing for files that need nothing.
const { existsSync, readdirSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { startTestStack } = require('../../../dist/testing/test-stack.js');
const { keptSpark } = require('../../../scripts/test-spark.js');

/** Only testing/ knows where the stack is, so a test that needs it imports from there, itself or through test/. */
function needsStack(files, testFolder) {
  const reached = new Set(files);
  for (const file of reached) {
    for (const [, name] of readFileSync(file, 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)) {
      if (/\/testing(\/|$)/.test(name)) return true;
      const imported = join(dirname(file), `${name.replace(/\.js$/, '')}.ts`);
      if (imported.startsWith(testFolder) && existsSync(imported)) reached.add(imported);
    }
  }
  return false;
}

module.exports = async ({ testPathPatterns }, { rootDir, roots, testPathIgnorePatterns }) => {
  const patterns = testPathPatterns.toExecutor({ rootDir });
  const chosen = roots
    .flatMap((root) => readdirSync(root, { recursive: true }).map((name) => join(root, name)))
    .filter((file) => file.endsWith('.test.ts') && patterns.isMatch(file))
    .filter((file) => !testPathIgnorePatterns.some((ignored) => new RegExp(ignored).test(file)));
  // With --findRelatedTests, the patterns name source and no test.
  if (chosen.length > 0 && !needsStack(chosen, join(rootDir, 'test/'))) return;
  // Temporal is new each time: it starts quickly, and tests must not meet the runs and schedules of earlier ones.
  globalThis.stopHeadraceTestStack = await startTestStack({ sparkRemote: keptSpark() });
};
