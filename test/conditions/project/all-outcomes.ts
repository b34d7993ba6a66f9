import { pairs } from './headrace.config';
import * as inModule from './module.mjs';
import { outcomesOf } from './outcomes';
import * as typed from './typed';
import * as untyped from './untyped.cjs';

export default (placeholderOf) => ({
  'typed.ts': outcomesOf(typed, placeholderOf(pairs)),
  'untyped.cjs': outcomesOf(untyped, placeholderOf(pairs)),
  'module.mjs': outcomesOf(inModule, placeholderOf(pairs)),
});
