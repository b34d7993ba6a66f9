import { fileParams } from 'headrace';
import { z } from 'zod';
import { instant } from '../instant';

const setting = <T extends z.ZodType>(schema: T, env: string, description: string) => schema.meta({ env, description });
const count = (usual: number, most = 1_000_000) => z.int().min(1).max(most).default(usual);
const percent = (usual: number) => z.number().min(0).max(100).default(usual);

export const params = z
  .object({
    input: z.string().min(1).optional().meta({ path: true, description: 'the plays: a file, a folder or a glob' }),
    out: z.string().min(1).meta({ path: true, description: 'the folder for top_songs.tsv and the reports' }),
    stage: z.enum(['data-cleaning', 'session-analysis', 'ranking']).optional().describe('just this stage'),
    encoding: fileParams.encoding,
    sessionGapMinutes: setting(count(20, 1440), 'SESSION_GAP_MINUTES', 'a longer pause starts a new session'),
    topSessions: setting(count(50), 'TOP_SESSIONS', 'how many of the longest sessions count'),
    topSongs: setting(count(10), 'TOP_SONGS', 'how many songs to list'),
    userIdPattern: setting(
      z
        .string()
        .min(1)
        .default(String.raw`^user_\d{6}$`),
      'USER_ID_PATTERN',
      'a Java regular expression',
    ),
    minTimestamp: setting(instant().default('2000-01-01'), 'MIN_TIMESTAMP', 'the earliest play'),
    maxTimestamp: setting(instant().optional(), 'MAX_TIMESTAMP', 'the latest; by default the end of tomorrow'),
    maxNameLength: setting(count(500), 'MAX_NAME_LENGTH', "of an artist's or a track's name"),
    minQualityScore: setting(percent(99), 'MIN_QUALITY_SCORE', 'a lower score stops the run'),
    productionQualityScore: setting(
      percent(99.9),
      'PRODUCTION_QUALITY_SCORE',
      'the score that is ready for production',
    ),
    minTrackIdCoverage: setting(percent(85), 'MIN_TRACK_ID_COVERAGE', 'a lower coverage warns'),
    suspiciousPlays: setting(count(100_000, 2 ** 31), 'SUSPICIOUS_PLAYS', 'a user with more plays is suspicious'),
  })
  .refine(({ input, stage = 'data-cleaning' }) => input !== undefined || stage !== 'data-cleaning', {
    path: ['input'],
  });

export type Params = z.output<typeof params>;
