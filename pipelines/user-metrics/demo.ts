import { join } from 'node:path';
import { writeText } from 'headrace';
import { type Demo, seededRandom } from '../demo';
import { userMetrics } from './pipeline';

const USERS = 40;

export const userMetricsDemo: Demo = {
  pipeline: userMetrics,

  async play({ platform, folder, run }) {
    const random = seededRandom();
    const below = (limit: number) => Math.floor(random() * limit);
    const events = Array.from({ length: 600 }, () => {
      const type = ['view', 'click', 'click', 'purchase'][below(4)];
      const [score, amount] = [random() < 0.2 ? below(101) : '', type === 'purchase' ? (500 + below(9500)) / 100 : ''];
      return [
        `u${below(USERS)}`,
        type,
        score,
        amount,
        new Date(Date.UTC(2024, 0, 1, 0, below(44_640))).toISOString(),
      ].join();
    });
    // The last few users have events and no country.
    const users = Array.from({ length: USERS - 3 }, (_, n) => `u${n},${['US', 'DE', 'JP'][below(3)]}`);

    const params = { events: join(folder, 'events.csv'), users: join(folder, 'users.csv'), out: join(folder, 'out') };
    await writeText(params.events, ['user_id,event_type,score,amount,ts', ...events, ''].join('\n'));
    await writeText(params.users, ['user_id,country', ...users, ''].join('\n'));
    await run({ params });

    console.log(`The two best users of each country, from ${join(folder, 'out')}:\n`);
    const dataset = `parquet.\`${join(folder, 'out')
      .replace(/[\\*?[\]{}]/g, '\\$&')
      .replaceAll('`', '``')}\``;
    await (
      await platform.sql(`SELECT * FROM ${dataset} WHERE country_rank <= 2 ORDER BY country, country_rank`)
    ).show();
  },

  tryNext: (folder) => [
    `run user-metrics --events ${folder}/events.csv --users ${folder}/users.csv --out ${folder}/out --from 2024-01-15 --use-udf`,
  ],
};
