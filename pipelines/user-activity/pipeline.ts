import { daily, pipeline, unique, warn } from 'headrace';
import { z } from 'zod';
import { buyersHaveEvents, oneCurrencyPerDay } from './checks';
import { lookupUser, purchases, userActivitySummary, userEvents } from './tables';
import {
  aggregateUserActivity,
  enrichPurchasesWithProfiles,
  enrichUserEventsWithProfiles,
  filterAndDedupePurchases,
  filterAndDedupeUserEvents,
} from './transforms';

const description = "Each user's events, sessions and purchases, day by day";

const schedule = daily('02:00', { paused: true });

const params = z.object({
  eventsTable: z.string().default(userEvents.name).describe('the table of events'),
  purchasesTable: z.string().default(purchases.name).describe('the table of purchases'),
  usersTable: z.string().default(lookupUser.name).describe('the table of user profiles'),
  outputTable: z.string().default(userActivitySummary.name).describe('the table to write'),
});

export const userActivity = pipeline('user-activity', { description, schedule, params }, (dag) => {
  const { eventsTable, purchasesTable, usersTable, outputTable } = dag.params;

  const sources = dag.read(
    'read-sources',
    {
      events: userEvents.named(eventsTable),
      purchases: purchases.named(purchasesTable),
      users: lookupUser.named(usersTable),
    },
    // A repeated profile would multiply that user's rows.
    { checks: { users: [unique('user_id')] } },
  );

  const clean = dag.transform('filter-and-dedupe', sources, (t, run) => ({
    events: filterAndDedupeUserEvents(t.events, run.interval),
    purchases: filterAndDedupePurchases(t.purchases, run.interval),
  }));

  const enriched = dag.transform('enrich', { ...clean, users: sources.users }, (t) => ({
    events: enrichUserEventsWithProfiles(t.events, t.users),
    purchases: enrichPurchasesWithProfiles(t.purchases, t.users),
  }));

  const summary = dag.transform('aggregate', enriched, (t) => aggregateUserActivity(t.events, t.purchases), {
    checks: (t) => [warn(buyersHaveEvents(t.purchases)), warn(oneCurrencyPerDay(t.purchases))],
  });

  dag.write('write', summary, userActivitySummary.named(outputTable), {
    checks: [unique('user_id', 'partition_date')],
  });
});
