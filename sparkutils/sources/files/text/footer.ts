// The rows that reports end with, and which are no data: totals, and notes.
import { DataError } from '../../../errors';
import { numberReadings } from './numbers';
import type { FileRecord, Rows } from '../records';

const TOTAL = String.raw`(?:(?:grand|sub|overall)[ -]?)?(?:totals?|sum)|total (?:général|general|geral|amount)|totale|totaal|totalt|summ[ae]|gesamt(?:summe|ergebnis)?|razem|celkem|итого|всего|[合総总小]計|[合总]计|합계`;
const NOTE = String.raw`(?:report |file )?(?:generated|exported|printed|downloaded) (?:on|at|by|from|with)\b|(?:generated|exported|sources?|notes?|total \w+|(?:row|record) count):|page \d+ of \d|end of (?:report|file|data)|©|copyright \W*\d{4}|\(?\d+ (?:rows?|records?|row\(s\))(?: \w+)?[).]?\s*$`;

const IS_TOTAL = new RegExp(String.raw`^\W{0,3}(?:${TOTAL})[\s:：*]*$`, 'iu');
const IS_NOTE = new RegExp(String.raw`^[\s*#-]*(?:${NOTE})`, 'iu');
const STARTS_WITH_TOTAL = new RegExp(String.raw`^\W*(?:${TOTAL})(?!\p{L})`, 'iu');

/** For Spark, where the end of a file cannot be looked at first. */
export const FOOTER_LINE = String.raw`(?iu)^[\s",;|]*+(?:(?:${TOTAL})[\s:"]*+(?:[,;|\t]|$)|${NOTE})`;

/** So many of the last rows are looked at. */
export const FOOTER_ROWS = 10;

const filled = ({ fields }: FileRecord) => fields.flatMap((field) => field?.trim() || []);
const numbersIn = (field: string | null | undefined) => numberReadings(field?.trim() ?? '');
const isNumber = (field: string) => Object.keys(numbersIn(field)).length > 0;

function kindOf(row: FileRecord): 'note' | 'total' | 'unlabelled' | undefined {
  const [first = '', ...rest] = filled(row);
  if (row.problem !== undefined) return IS_NOTE.test(first) || STARTS_WITH_TOTAL.test(first) ? 'note' : undefined;
  if (row.fields.length === 1) return /^\(\d+ rows?\)$/.test(first) ? 'note' : undefined;
  if (rest.length === 0 && IS_NOTE.test(first)) return 'note';
  if (IS_TOTAL.test(first)) return 'total';
  return !row.fields[0]?.trim() && [first, ...rest].every(isNumber) ? 'unlabelled' : undefined;
}

export const mayEndInFooter = (last: FileRecord | undefined) => last !== undefined && kindOf(last) !== undefined;

/** The rows less the footer, which is `given` rows long or else detected. What is left out is told to `notice`. */
export function withoutFooter(
  file: string,
  rows: Rows,
  given: number | undefined,
  notice: (text: string) => void,
): Rows {
  let length = given;
  return async function* () {
    let held: FileRecord[] = [];
    for await (const batch of rows()) {
      held = [...held, ...batch];
      yield held.splice(0, Math.max(0, held.length - (given ?? FOOTER_ROWS)));
    }
    length ??= await footerIn(file, held, rows, notice);
    yield held.slice(0, Math.max(0, held.length - length));
  };
}

async function footerIn(file: string, last: FileRecord[], rows: Rows, notice: (text: string) => void): Promise<number> {
  let length = 0;
  for (const row of last.toReversed()) {
    const kind = kindOf(row);
    if (kind === undefined) break;
    if (kind !== 'note') {
      const { addsUp, rowsAbove, totalsAbove } = await sumAbove(row, rows);
      if (totalsAbove > 0) notice(`Some rows above line ${row.line} are labelled as totals, and were taken for data.`);
      if (kind === 'unlabelled' ? !addsUp || rowsAbove < 2 : !addsUp && totalsAbove > 0) break;
      if (!addsUp) {
        throw new DataError(
          `${file}, line ${row.line}: it is labelled as a total, but is no sum of the rows above. ` +
            `Leave it out with --footer-rows ${length + 1}, or keep it with --footer-rows ${length}.`,
        );
      }
    }
    length++;
  }
  const line = length > 0 ? last.at(-length)?.line : undefined;
  if (line !== undefined) {
    notice(`From line ${line} on it has a footer, which was left out. To take that for data, use --footer-rows 0.`);
  }
  return length;
}

/** Whether any number of a row is the sum of its column, under either decimal mark. */
async function sumAbove(total: FileRecord, rows: Rows) {
  const sums = total.fields.flatMap((field, place) =>
    Object.entries(numbersIn(field)).map(([mark, value]) => ({ place, mark, wanted: Number(value), sum: 0 })),
  );
  let [rowsAbove, totalsAbove] = [0, 0];
  for await (const batch of rows()) {
    for (const row of batch.filter(({ line, problem }) => line < total.line && problem === undefined)) {
      if (IS_TOTAL.test(filled(row)[0] ?? '')) {
        totalsAbove++;
        continue;
      }
      rowsAbove++;
      for (const each of sums) each.sum += Number(numbersIn(row.fields[each.place])[each.mark as 'point'] ?? 0);
    }
  }
  const isLabelled = kindOf(total) === 'total';
  const matching = sums.filter(
    ({ wanted, sum }) => Math.abs(wanted - sum) <= 1e-9 * Math.abs(wanted) && (isLabelled || sum !== 0),
  );
  const places = (all: typeof sums) => new Set(all.map(({ place }) => place)).size;
  // With no label to go by, every number must add up.
  return { addsUp: isLabelled ? matching.length > 0 : places(matching) === places(sums), rowsAbove, totalsAbove };
}
