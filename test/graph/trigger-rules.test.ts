import { TRIGGER_RULES, type UpstreamState, verdictOf } from '../../graph/trigger-rules';

// In the order of the rules: all-success, all-done, one-success, one-failed, none-failed.
test.each([
  ['done done', 'run run run skipped run'],
  ['done failed', 'not-run run run run not-run'],
  ['done skipped', 'skipped run run skipped run'],
  ['skipped skipped', 'skipped run skipped skipped run'],
  ['failed skipped', 'not-run run not-run run not-run'],
  ['done open', 'wait wait run wait wait'],
  ['failed open', 'wait wait wait run wait'],
])('after %s: %s', (upstream, verdicts) => {
  expect(TRIGGER_RULES.map((rule) => verdictOf(rule, upstream.split(' ') as UpstreamState[])).join(' ')).toBe(verdicts);
});
