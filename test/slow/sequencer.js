// Jest knows how long a file takes only once it has run it, and a long one that starts last leaves the cores idle.
const { default: Sequencer } = require('@jest/test-sequencer');

const LONGEST = [
  'package',
  'history',
  'seeded',
  'bare-clone',
  'commands',
  'promote',
  'isolation',
  'story',
  'shop-events',
  'scale',
  'cases',
  'scheduling',
  'file-pipelines',
  'storage',
  'children',
  'iceberg',
  'shop',
  'extract',
  'operate',
];

function placeOf({ path }) {
  const place = LONGEST.findIndex((name) => path.endsWith(`/${name}.test.ts`));
  return place === -1 ? LONGEST.length : place;
}

module.exports = class extends Sequencer {
  sort(tests) {
    return super.sort(tests).sort((a, b) => placeOf(a) - placeOf(b));
  }
};
