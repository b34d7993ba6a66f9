import { fileParams, files, inRange, pipeline, unique } from 'headrace';
import { z } from 'zod';
import { instant, millisecondsOf } from '../instant';
import { eventColumns, userColumns } from './columns';
import { builtInBucket, filterEvents, rankInCountry, totalByUser, udfBucket } from './transforms';

const description = "Each user's revenue, score and rank in their country, from files to Parquet";

const params = z
  .object({
    events: z.string().min(1).meta({ path: true, description: 'the events: a file, a folder or a glob' }),
    users: z.string().min(1).meta({ path: true, description: "the users' countries" }),
    out: z.string().min(1).meta({ path: true, description: 'the Parquet dataset to write' }),
    from: instant().default('1970-01-01').describe('the first instant that counts'),
    to: instant().default('2100-01-01').describe('the first that no longer does'),
    useUdf: z.boolean().default(false).describe('work out the bucket by a SQL function on the server'),
    singleFile: z.boolean().default(false).describe('write just one Parquet file'),
    ...fileParams,
  })
  .refine(({ from, to }) => !(millisecondsOf(from) > millisecondsOf(to)), {
    path: ['to'],
    error: 'it is before --from',
  });

export const userMetrics = pipeline('user-metrics', { description, params }, (dag) => {
  const { events, users, out, from, to, useUdf, singleFile, ...written } = dag.params;

  const sources = dag.read(
    'read-files',
    {
      events: files(events, { columns: eventColumns, ...written }),
      users: files(users, { columns: userColumns, ...written }),
    },
    // NaN and infinity have no decimal, and would drop out of a sum. A repeated user would be ranked twice.
    { checks: { events: [inRange('amount', { min: -1e30, max: 1e30 })], users: [unique('user_id')] } },
  );
  const counted = dag.transform('filter', sources.events, (rows) => filterEvents(rows, from, to));
  const totals = dag.transform('total', counted, (rows) => totalByUser(rows, useUdf ? udfBucket : builtInBucket));
  const ranked = dag.transform('rank', { totals, users: sources.users }, (t) => rankInCountry(t.totals, t.users));
  dag.writeFile('write', ranked, out, { format: 'parquet', singleFile });
});
