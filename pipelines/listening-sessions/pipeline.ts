import { pipeline } from 'headrace';
import { params } from './params';
import { analyse, clean, rank } from './stages';
import { goldSessions, silverCleaning, silverPlays } from './tables';

const description = 'Listening sessions and their top songs, from plays in the Last.fm 1K format';

// One run at a time, or the layers could come from different inputs.
export const listeningSessions = pipeline('listening-sessions', { description, params, maxActiveRuns: 1 }, (dag) => {
  const { stage } = dag.params;
  if (stage === undefined) {
    const silver = clean(dag);
    rank(dag, silver.plays, analyse(dag, silver));
  } else if (stage === 'data-cleaning') {
    clean(dag);
  } else if (stage === 'session-analysis') {
    analyse(dag, dag.read('read-silver', { plays: silverPlays, counts: silverCleaning }));
  } else {
    const { plays, sessions } = dag.read('read-sessions', { plays: silverPlays, sessions: goldSessions });
    rank(dag, plays, sessions);
  }
});
