import { type Column, type Dataset, fn, int, string, type Text, timestamp } from 'headrace';
import type { Params } from './params';
import type { Cleaning, JudgedPlay, Play, QuarantinedPlay } from './tables';

export type CleaningRules = Pick<Params, 'userIdPattern' | 'minTimestamp' | 'maxTimestamp' | 'maxNameLength'>;

const UUID = '^\\p{XDigit}{8}(-\\p{XDigit}{4}){3}-\\p{XDigit}{12}$';
const ISO_TIME = '^\\d{4}-\\d\\d-\\d\\d[T ]\\d\\d:\\d\\d';

/** Splits each line at its tabs, and says why it is rejected if it is. A quote is an ordinary character. */
export function judgePlays(lines: Dataset<{ line: Text }>, rules: CleaningRules): Dataset<JudgedPlay> {
  const { userIdPattern, minTimestamp, maxTimestamp, maxNameLength } = rules;
  return lines
    .withColumns((l) => ({ fields: fn.split(composed(l.line), '\t') }))
    .select('line', ({ fields }) => {
      const field = (position: number) => fn.nullif(trimmed(fn.try_element_at(fields, position)), '');
      const [user_id, time, artist_mbid, artist_name, track_mbid, track_name] = [
        field(1),
        field(2),
        field(3),
        field(4),
        field(5),
        field(6),
      ];
      return { count: fn.size(fields), user_id, time, artist_mbid, artist_name, track_mbid, track_name };
    })
    .withColumns((p) => ({
      played_at: fn.when(p.time.rlike(ISO_TIME), p.time.tryCast(timestamp())),
      artist_id: fn.when(p.artist_mbid.rlike(UUID), fn.lower(p.artist_mbid)),
      track_id: fn.when(p.track_mbid.rlike(UUID), fn.lower(p.track_mbid)),
    }))
    .withColumns((p) => {
      const tooLate = maxTimestamp
        ? p.played_at.gt(maxTimestamp)
        : fn.to_date(p.played_at).gt(fn.date_add(fn.current_date(), 1));
      const isBad = (given: Column<Text | null>, kept: Column<Text | null>) =>
        given.isNotNull().and(kept.isNull()).cast(int());
      return {
        invalid_ids: isBad(p.artist_mbid, p.artist_id).plus(isBad(p.track_mbid, p.track_id)),
        rejection: fn
          .when(p.count.ne(6), 'wrong field count')
          .when(p.user_id.rlike(userIdPattern).orElse(false).not(), 'invalid user id')
          .when(p.played_at.isNull(), 'invalid timestamp')
          .when(p.played_at.lt(minTimestamp).or(tooLate), 'timestamp out of bounds')
          .when(p.artist_name.isNull(), 'blank artist')
          .when(p.track_name.isNull(), 'blank track')
          .when(fn.greatest(fn.length(p.artist_name), fn.length(p.track_name)).gt(maxNameLength), 'name too long'),
      };
    })
    .select(
      'user_id',
      'played_at',
      'artist_id',
      'artist_name',
      'track_id',
      'track_name',
      'invalid_ids',
      'rejection',
      (p) => ({
        line: fn.when(p.rejection.isNotNull(), p.line),
      }),
    );
}

/** A track is known by its MBID, or else by its artist and its name. */
export function validPlays(judged: Dataset<JudgedPlay>): Dataset<Play> {
  return judged
    .filter((p) => p.rejection.isNull())
    .dropNulls('user_id', 'played_at', 'artist_name', 'track_name')
    .drop('invalid_ids', 'rejection', 'line')
    .withColumns((p) => ({ track_key: p.track_id.orElse(fn.concat(p.artist_name, ' — ', p.track_name)) }));
}

export function rejectedPlays(judged: Dataset<JudgedPlay>): Dataset<QuarantinedPlay> {
  return judged.dropNulls('rejection', 'line').select((p) => ({ reason: p.rejection, line: p.line }));
}

export function countPlays(judged: Dataset<JudgedPlay>): Dataset<Cleaning> {
  return judged.agg((p) => ({
    total_records: fn.count(),
    valid_records: fn.count_if(p.rejection.isNull()),
    with_track_id: fn.count_if(p.rejection.isNull().and(p.track_id.isNotNull())),
    invalid_ids: fn.sum(fn.when(p.rejection.isNull(), p.invalid_ids)).orElse(0),
  }));
}

/** In Unicode's NFC. Spark has no function for that, but it ships with ICU; plain ASCII is spared the call. */
function composed(text: Column<Text>): Column<Text> {
  const normalized = fn.call('reflect', string(), 'com.ibm.icu.text.Normalizer', 'compose', text, false);
  return fn.when(fn.call('octet_length', int(), text).eq(fn.length(text)), text).otherwise(normalized);
}

const trimmed = (text: Column<Text | null>) => fn.call('btrim', string().nullable(), text, ' \u00a0\u3000');
