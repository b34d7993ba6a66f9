import { join } from 'node:path';
import { readTableAsDataset, writeText } from 'headrace';
import { type Demo, seededRandom } from '../demo';
import { listeningSessions } from './pipeline';
import { goldTopSessions } from './tables';

const SONGS = 120;

/** A month of made-up plays, a few of them broken. */
function samplePlays(): string[] {
  const random = seededRandom();
  const lines: string[] = [];
  for (let user = 1; user <= 12; user++) {
    for (
      let at = Date.UTC(2024, 0, 1);
      at < Date.UTC(2024, 1, 1);
      at += (random() < 0.06 ? 600 + random() * 2000 : 4) * 60_000
    ) {
      const song = Math.floor(random() ** 2 * SONGS);
      const mbid = random() < 0.9 ? `00000000-0000-4000-8000-${String(song).padStart(12, '0')}` : '';
      const time = random() < 0.002 ? 'yesterday' : new Date(at).toISOString();
      lines.push(
        [`user_${String(user).padStart(6, '0')}`, time, '', `Artist ${song % 17}`, mbid, `Song ${song}`].join('\t'),
      );
    }
  }
  return lines;
}

export const listeningSessionsDemo: Demo = {
  pipeline: listeningSessions,

  async play({ platform, folder, run }) {
    const params = { input: join(folder, 'plays.tsv'), out: join(folder, 'out') };
    await writeText(params.input, `${samplePlays().join('\n')}\n`);
    await run({ params });

    console.log(`top_songs.tsv and the reports are in ${join(folder, 'out')}. The longest sessions:\n`);
    const sessions = await readTableAsDataset(platform, goldTopSessions);
    await sessions.sort('rank').limit(5).select('rank', 'session_id', 'start_time', 'track_count').show();
  },

  tryNext: (folder) => [
    'sql --database demo "SELECT * FROM quarantined_plays"',
    `run listening-sessions --database demo --out ${folder}/out --stage ranking --top-songs 3`,
  ],
};
