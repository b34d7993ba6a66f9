// listening-sessions, from the text file to the top songs.
const { join } = require('node:path');
const { asText, parquet, requireSameRows, sparkAddress } = require('../support/answers.js');
const { withProject } = require('../support/project.js');
const { generated, python } = require('../support/python.js');
const { race } = require('../support/race.js');

module.exports = async function listens(name, { scale, rounds }) {
  const [data, sample] = [await generated('listens', scale), await generated('listens', scale / 50)];
  const [pyspark, duckdb] = [await python('pyspark-client'), await python('duckdb')];
  return withProject(async ({ folder, up }) => {
    const stack = await up();
    const SPARK_REMOTE = sparkAddress(folder, stack);
    const out = (runner) => join(folder, runner);
    const ours = (from) =>
      stack.timeRun('listening-sessions', { params: { input: join(from, 'listens.tsv'), out: out('headrace') } });
    const theirs = (from) => pyspark('spark_jobs.py', ['listens', from, out('pyspark')], { SPARK_REMOTE });
    const layered = (from) =>
      pyspark('spark_jobs.py', ['listens', from, out('pyspark-layers'), 'layers'], { SPARK_REMOTE });
    for (const run of [ours, theirs, layered]) await run(sample);

    const runners = {
      headrace: { time: () => ours(data), pids: stack.pids },
      pyspark: { time: () => theirs(data), pids: { spark: stack.pids.spark } },
      'pyspark-layers': { time: () => layered(data), pids: { spark: stack.pids.spark } },
      duckdb: { time: () => duckdb('duckdb_jobs.py', ['listens', data, out('duckdb')]) },
    };
    const results = await race(name, runners, rounds);

    const peers = (columns, result) =>
      ['pyspark', 'pyspark-layers', 'duckdb'].map((runner) => asText(columns, parquet(join(out(runner), result))));
    await requireSameRows(
      SPARK_REMOTE,
      asText(['session_id', 'start_time', 'end_time', 'track_count', 'distinct_track_count'], 'gold_sessions'),
      peers(["concat(`user`, '_', n)", '`start`', '`end`', 'tracks', 'distinct_tracks'], 'sessions'),
    );
    // The peers break the ties between songs by name alone, so only the counts must agree.
    await requireSameRows(SPARK_REMOTE, asText(['play_count'], 'results_top_songs'), peers(['`count`'], 'songs'));
    return results;
  });
};
