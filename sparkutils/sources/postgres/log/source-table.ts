// Whether a table's changes can be followed in the log, and by which key.
import type { Client } from 'pg';
import { DataError } from '../../../errors';
import {
  columnsNumbered,
  findRelation,
  isTable,
  type PostgresColumn,
  type PostgresRelation,
  WITH_PARTS,
} from '../relation';
import { rowFrom } from '../session';

export interface SourceTable extends PostgresRelation {
  readonly name: string;
  /** Those by which the log names a row. There are none if it cannot be followed. */
  readonly key: readonly PostgresColumn[];
  /** Why it cannot be followed, and what would help. */
  readonly obstacle: string | undefined;
  /** Its own id, and those of its partitions. */
  readonly parts: readonly number[];
  /** It differs once the table has been made anew, truncated or rewritten, or a partition has come or gone. */
  readonly files: string;
  readonly mayRead: boolean;
  readonly isOwned: boolean;
}

interface Facts extends Pick<SourceTable, 'parts' | 'files' | 'mayRead' | 'isOwned'> {
  /** The kind of replica identity of each part that holds rows, as a letter. */
  readonly identities: string;
  readonly isLogged: boolean;
  readonly identityKey: readonly number[] | null;
}

/** A deferrable key lets two rows share it for a moment, and so names none. */
const FACTS = `${WITH_PARTS}
  SELECT array_agg(oid) AS parts,
    string_agg(concat_ws('/', oid, relfilenode, (SELECT min(xmin::text) FROM pg_inherits WHERE inhrelid = id)), ' ' ORDER BY oid) AS files,
    coalesce(string_agg(relreplident::text, '') FILTER (WHERE relkind = 'r'), '') AS identities,
    bool_and(relpersistence = 'p' AND relkind IN ('r', 'p')) AS "isLogged",
    has_table_privilege($1::oid, 'SELECT') AS "mayRead", bool_or(oid = $1 AND pg_has_role(relowner, 'USAGE')) AS "isOwned",
    (SELECT (indkey::int2[])[0:indnkeyatts - 1] FROM pg_index
     WHERE indrelid = $1 AND indimmediate AND (indisprimary OR indisreplident) ORDER BY indisreplident DESC LIMIT 1) AS "identityKey"
  FROM parts JOIN pg_class ON oid = id`;

export async function describeSource(client: Client, name: string): Promise<SourceTable> {
  const relation = await findRelation(client, name);
  if (!relation) throw new DataError(`There is no table ${name} in the database ${client.database}.`);
  const facts = await rowFrom<Facts>(client, FACTS, relation.id);
  const obstacle = obstacleIn(relation, facts);
  const key = obstacle === undefined ? columnsNumbered(relation, facts.identityKey ?? []) : [];
  return { ...relation, ...facts, name, key, obstacle };
}

/** Such a table must stay out of the publication: PostgreSQL would refuse the application's own updates and deletes. */
function obstacleIn(
  relation: PostgresRelation,
  { identities, identityKey, isLogged, parts }: Facts,
): string | undefined {
  const { quoted, kind, columns } = relation;
  if (!isTable(relation)) return 'is no table, so the log has nothing of it';
  if (!isLogged) return 'is unlogged or foreign, or has such a partition';
  if (kind === 'r' && parts.length > 1) return 'has tables that inherit from it';
  if (!identityKey) {
    return `has no replica identity that names a row. Give it a primary key that is not deferrable, or run ALTER TABLE ${quoted} REPLICA IDENTITY USING INDEX with a unique one`;
  }
  const isUsable = kind === 'r' ? identities !== 'n' : /^[df]*$/.test(identities) && relation.primaryKey !== null;
  const lacksColumns = identities.includes('f') && columns.some(({ generated }) => generated === 'virtual');
  return isUsable && !lacksColumns
    ? undefined
    : `has no replica identity that the log can use. Run ALTER TABLE ${quoted} REPLICA IDENTITY DEFAULT${kind === 'p' ? ', and the same for its partitions' : ''}`;
}
