import { pairs } from './headrace.config';
import * as inModule from './module.mjs';
import { outcomesOf } from './outcomes';
import * as typed from './typed';
import * as untyped from './untyped.cjs';

export default (outlineOf) => ({
  'typed.ts': outcomesOf(typed, outlineOf(pairs)),
  'untyped.cjs': outcomesOf(untyped, outlineOf(pairs)),
  'module.mjs': outcomesOf(inModule, outlineOf(pairs)),
});
