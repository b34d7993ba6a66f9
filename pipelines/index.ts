import { daily, maintenance } from 'headrace';
import { userActivity } from './user-activity/pipeline';
import { userActivityDemo } from './user-activity/demo';

/** The pipelines that ship with Headrace. */
export const shipped = [userActivity, maintenance({ schedule: daily('04:00', { paused: true }) })];

/** What `headrace demo` can show. The first is its default. */
export const demos = [userActivityDemo];
