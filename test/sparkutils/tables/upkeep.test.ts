import { expirable, type Snapshot } from '../../../sparkutils/tables/upkeep';

test('a version is kept by when it stopped being current, and a staged one for a day at most', () => {
  const DAY = 86_400_000;
  const snapshot = (version: string, state: Snapshot['state'], days: number) =>
    ({ version, state, ageMs: days * DAY }) as Snapshot;
  const snapshots = [
    snapshot('first', 'published', 30),
    snapshot('second', 'published', 20),
    snapshot('current', 'published', 3),
    snapshot('undone', 'rolled-back', 10),
    snapshot('abandoned', 'staged', 2),
    { ...snapshot('on a branch', 'staged', 40), named: true },
    snapshot('under way', 'staged', 0.5),
  ];
  const gone = (keep: number, inUse: number) =>
    expirable(snapshots, keep * DAY, inUse * DAY).map(({ version }) => version);
  expect(gone(7, 0)).toEqual(['first', 'abandoned']);
  expect(gone(0, 0)).toEqual(['first', 'second', 'undone', 'abandoned', 'under way']);
  expect(gone(0, 25)).toEqual([]);
});
