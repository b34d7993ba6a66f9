// Whether two runners have come to the same rows.
const { deepStrictEqual, ok } = require('node:assert');
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { SparkPlatform } = require('../../dist/sparkutils');

/** The address of a project's Spark, with its token. PySpark sends one without TLS only to "localhost". */
const sparkAddress = (folder, { spark }) =>
  `${spark.replace('127.0.0.1', 'localhost')}/;token=${readFileSync(join(folder, '.headrace/spark-token'), 'utf8')}`;

const parquet = (path) => `parquet.\`${path.replaceAll('`', '``')}\``;

/** Each is a query. They must give some rows, and the same ones in any order. */
async function requireSameRows(address, ours, theirs) {
  const platform = SparkPlatform.connect(address);
  const digest = async (query) => {
    const sums = `SELECT count(*) AS rows, sum(xxhash64(to_json(array(*))) % 1000000007) AS digest FROM (${query})`;
    return (await (await platform.sql(sums)).collect())[0];
  };
  try {
    const own = await digest(ours);
    ok(own.rows > 0n, `There are no rows in ${ours}`);
    for (const query of theirs) deepStrictEqual(await digest(query), own, `These differ:\n${ours}\n${query}`);
  } finally {
    await platform.close();
  }
}

const asText = (columns, from) => `SELECT ${columns.map((column) => `string(${column})`).join(', ')} FROM ${from}`;

module.exports = { asText, parquet, requireSameRows, sparkAddress };
