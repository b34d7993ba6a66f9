// The reports in words, with advice where a threshold is missed.
import type { CleaningReport, SessionReport, Thresholds } from './reports';
import type { TopSong } from './tables';

const figure = (value: number | bigint) => value.toLocaleString('en', { maximumFractionDigits: 2 });

/** Rounded down, so that a score just under a threshold does not look as if it met it. */
const share = (percent: number) => `${figure(Math.floor(percent * 100) / 100)}%`;

const lines = (...all: (string | false)[]) => all.filter(Boolean).join('\n  ');

export function summarizeCleaning(report: CleaningReport, thresholds: Thresholds): string {
  const { qualityScore, trackIdCoverage, suspiciousUsers, skew } = report;
  const reasons = Object.entries(report.rejectionReasons).map(([reason, rows]) => `${reason} ${figure(rows)}`);
  const missed = [thresholds.minQualityScore, thresholds.productionQualityScore].find((least) => qualityScore < least);
  return lines(
    `Cleaning: ${figure(report.validRecords)} of ${figure(report.totalRecords)} plays are valid (${share(qualityScore)}), and ${share(trackIdCoverage)} of those have a track id.`,
    reasons.length > 0 && `Rejected: ${reasons.join(', ')}.`,
    report.invalidMbids > 0 && `MBIDs that are no UUID, and count as absent: ${figure(report.invalidMbids)}.`,
    `Skew: the busiest of ${figure(skew.users)} users has ${figure(skew.largestOverMedian)} times the median's plays.`,
    missed !== undefined &&
      `The score is under ${missed}. The table quarantined_plays has each rejected line, and why.`,
    trackIdCoverage < thresholds.minTrackIdCoverage &&
      `Track ids cover under ${thresholds.minTrackIdCoverage}%, so a track that is spelt in two ways may count as two in a session.`,
    suspiciousUsers > 0 &&
      `Users with over ${figure(thresholds.suspiciousPlays)} plays: ${figure(suspiciousUsers)}. They may be robots, and sway the ranking.`,
  );
}

export function summarizeSessions(report: SessionReport): string {
  return lines(
    `Sessions: ${figure(report.totalSessions)} by ${figure(report.uniqueUsers)} ${report.uniqueUsers === 1 ? 'user' : 'users'}, with ${figure(report.averageSessionLength)} tracks on average.`,
    `Quality: ${report.qualityAssessment}. Session length: ${report.performanceCategory}.`,
    !report.isHealthyEcosystem &&
      'Healthy data scores over 95 and has over 10 tracks a session. Look at the rejected lines, or try a longer --session-gap-minutes.',
  );
}

export function summarizeSongs(songs: readonly TopSong[]): string {
  return lines(
    'Top songs:',
    ...songs.map(
      (song) => `${song.rank}. ${song.track_name}, by ${song.artist_name}: ${figure(song.play_count)} plays`,
    ),
  );
}

export function summarizePace({ seconds, playsPerSecond }: { seconds: number; playsPerSecond: number }): string {
  return `  It took ${figure(seconds)} s, at ${figure(playsPerSecond)} plays a second.`;
}
