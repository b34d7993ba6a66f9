export { type Bridge, bridge } from './bridge';
export { type Hub, hub } from './hub';
export { type Link, link } from './link';
export { type Part, type SnapshotDay, type VaultLoad, vaultLoad, type VaultOptions } from './load';
export { type Pit, pit } from './pit';
export { type Satellite, satellite, type SatelliteOptions } from './satellite';
export { type Scd2, scd2 } from './scd2';
