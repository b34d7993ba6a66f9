// Bundling takes seconds and does not work under Jest, so it is done once, by the build.
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { bundleWorkflowCode, DefaultLogger } = require('@temporalio/worker');

void bundleWorkflowCode({
  workflowsPath: join(__dirname, '../workflows/index.ts'),
  logger: new DefaultLogger('WARN'),
}).then(({ code }) => writeFileSync(process.argv[2], code));
