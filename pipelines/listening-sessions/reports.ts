// The figures of each stage, and what they amount to.
import { type Dataset, fn, skewReport } from 'headrace';
import type { Params } from './params';
import type { Cleaning, JudgedPlay, Session } from './tables';

export type Thresholds = Pick<
  Params,
  'minQualityScore' | 'productionQualityScore' | 'minTrackIdCoverage' | 'suspiciousPlays'
>;

export type CleaningReport = Awaited<ReturnType<typeof cleaningReport>>;
export type SessionReport = Awaited<ReturnType<typeof sessionReport>>;

/** With nothing to count, nothing is wrong. */
const percent = (part: bigint | number, whole: bigint | number) =>
  Number(whole) === 0 ? 100 : (100 * Number(part)) / Number(whole);

const ratio = (part: number, whole: number) => (whole === 0 ? 0 : part / whole);

async function only<R>(rows: Dataset<R>): Promise<R> {
  const [row] = await rows.collect({ maxRows: 1 });
  if (row) return row;
  throw new Error('The counts of the cleaning are missing. Run the stage data-cleaning first.');
}

export async function cleaningReport(judged: Dataset<JudgedPlay>, counts: Dataset<Cleaning>, thresholds: Thresholds) {
  const valid = judged.filter((p) => p.rejection.isNull());
  const perUser = valid.groupBy('user_id').agg(() => ({ plays: fn.count() }));
  const [totals, reasons, suspiciousUsers, skew] = await Promise.all([
    only(counts),
    judged
      .dropNulls('rejection')
      .groupBy('rejection')
      .agg(() => ({ rows: fn.count() }))
      .sort('rejection')
      .collect(),
    perUser.filter((u) => u.plays.gt(thresholds.suspiciousPlays)).count(),
    skewReport(valid, ['user_id']),
  ]);
  const qualityScore = percent(totals.valid_records, totals.total_records);
  const trackIdCoverage = percent(totals.with_track_id, totals.valid_records);
  return {
    totalRecords: Number(totals.total_records),
    validRecords: Number(totals.valid_records),
    rejectedRecords: Number(totals.total_records - totals.valid_records),
    rejectionReasons: Object.fromEntries(reasons.map(({ rejection, rows }) => [rejection, Number(rows)])),
    invalidMbids: Number(totals.invalid_ids),
    qualityScore,
    trackIdCoverage,
    suspiciousUsers,
    suspiciousUserRatio: 100 * ratio(suspiciousUsers, skew.keys),
    isSessionAnalysisReady:
      qualityScore >= thresholds.minQualityScore && trackIdCoverage >= thresholds.minTrackIdCoverage,
    isProductionReady: qualityScore >= thresholds.productionQualityScore,
    skew: { users: skew.keys, medianPlays: skew.typicalRows, largestOverMedian: skew.skew },
  };
}

export async function sessionReport(sessions: Dataset<Session>, counts: Dataset<Cleaning>) {
  const [totals, cleaning] = await Promise.all([
    only(
      sessions.agg((s) => ({
        sessions: fn.count(),
        users: fn.count_distinct(s.user_id),
        tracks: fn.sum(s.track_count),
      })),
    ),
    only(counts),
  ]);
  const [totalSessions, uniqueUsers, totalTracks] = [
    Number(totals.sessions),
    Number(totals.users),
    Number(totals.tracks ?? 0),
  ];
  const averageSessionLength = ratio(totalTracks, totalSessions);
  const qualityScore = percent(cleaning.valid_records, cleaning.total_records);
  return {
    totalSessions,
    uniqueUsers,
    totalTracks,
    averageSessionLength,
    tracksPerUser: ratio(totalTracks, uniqueUsers),
    qualityScore,
    ...assess(qualityScore, averageSessionLength),
  };
}

export function assess(score: number, averageTracks: number) {
  return {
    qualityAssessment: score >= 95 ? 'Excellent' : score >= 85 ? 'Good' : score >= 70 ? 'Fair' : 'Poor',
    performanceCategory: averageTracks >= 50 ? 'High' : averageTracks >= 20 ? 'Moderate' : 'Low',
    isHealthyEcosystem: score > 95 && averageTracks > 10,
  };
}
