import { daily, maintenance } from 'headrace';
import { bankVaultDemo } from './bank-vault/demo';
import { listeningSessionsDemo } from './listening-sessions/demo';
import { userActivityDemo } from './user-activity/demo';
import { userMetricsDemo } from './user-metrics/demo';

/** What `headrace demo` can show. */
export const demos = [userActivityDemo, userMetricsDemo, listeningSessionsDemo, bankVaultDemo];

/** The pipelines that ship with Headrace. */
export const shipped = [
  ...demos.map(({ pipeline }) => pipeline),
  maintenance({ schedule: daily('04:00', { paused: true }) }),
];
