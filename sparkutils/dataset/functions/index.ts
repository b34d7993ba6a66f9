// Spark's functions under their Spark names: `fn.sum`, `fn.date_add`.
export * from './aggregate';
export * from './collection';
export { coalesce, greatest, least, lit, nullif, when } from './conditional';
export { call, call_aggregate, sql, udf } from './declared';
export * from './hash';
export * from './json';
export * from './number';
export * from './ranking';
export * from './text';
export * from './time';
