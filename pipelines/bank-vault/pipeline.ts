import { daily, pipeline } from 'headrace';
import { type Part, vaultLoad } from 'headrace/vault';
import { dimBranch, dimDate, dimProduct } from './dimensions';
import { factAccountBalance, factTransaction, factTransactionItem } from './facts';
import { loadMetadata, logLoads } from './load-metadata';
import { bronze, dimAccount, dimCustomer, silver } from './model';
import { params } from './params';
import { stageEntities } from './staging';

const gold = [
  dimCustomer,
  dimAccount,
  dimDate,
  dimProduct,
  dimBranch,
  factTransaction,
  factTransactionItem,
  factAccountBalance,
];

/** All that it writes. */
export const tables = [loadMetadata, ...[...bronze, ...silver, ...gold].map(({ table }) => table)];

export const bankVault = pipeline(
  'bank-vault',
  {
    description: 'A bank in PostgreSQL, through a Data Vault, to a star schema',
    schedule: daily('03:00', { paused: true }),
    defaultsToNow: true,
    params,
    // Each layer takes what the one below has got since its own last load, so loads must not overlap.
    maxActiveRuns: 1,
    samples: false,
  },
  (dag) => {
    const { entity, buildPit, loadDimensions, rebuildAll, fullRefresh, recordSource } = dag.params;
    const rebuild = rebuildAll || fullRefresh;
    const allLayers = !buildPit && !loadDimensions;
    const chosen = <P extends Part>(parts: P[]) =>
      parts.filter(({ sources }) => sources.every(({ name }) => name === (entity ?? name)));

    const load = vaultLoad(dag, { recordSource, rebuild });
    if (allLayers && !rebuild) {
      stageEntities(dag, load);
      load.build(chosen(bronze));
      logLoads(
        load,
        chosen(bronze).map(({ table }) => table),
      );
    }
    if (allLayers || buildPit) load.build(chosen(silver));
    if (allLayers || loadDimensions) load.build(chosen(gold));
  },
);
