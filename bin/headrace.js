#!/usr/bin/env node
const { existsSync } = require('node:fs');
const { join } = require('node:path');

// In a checkout, edits to the source take effect at once. An installed package has no scripts/ folder.
if (existsSync(join(__dirname, '../scripts/build.js'))) require('../scripts/build.js').buildIfStale();

void require('../dist/cli/main.js').main(process.argv.slice(2));
