// Holds the package's public types to the reports in api/. With --update, it writes them anew.
const { join } = require('node:path');
const { Extractor, ExtractorConfig } = require('@microsoft/api-extractor');
const { exports: entries } = require('../package.json');

require('./build.js').buildIfStale();
const root = join(__dirname, '..');

function matches(path, types) {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: join(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: join(root, types),
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions: { types: ['node'], skipLibCheck: true, target: 'es2023' } } },
      apiReport: {
        enabled: true,
        reportFileName: path === '.' ? 'headrace' : path.slice(2),
        reportFolder: join(root, 'api'),
        reportTempFolder: join(root, 'node_modules/.cache/api'),
        // A type that is not exported by name is still public if an export uses it.
        includeForgottenExports: true,
      },
    },
  });
  return Extractor.invoke(config, { localBuild: process.argv.includes('--update'), printApiReportDiff: true })
    .succeeded;
}

const changed = Object.entries(entries).filter(([path, { types }]) => types && !matches(path, types));
if (changed.length > 0) {
  console.error('The public API differs from api/. If every released program still works: npm run api -- --update');
  process.exitCode = 1;
}
