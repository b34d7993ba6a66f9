import { Column, operand } from './column';
import { STRING } from '../plan/data-type';
import { call, columnRef, type Expression } from '../plan/expression';
import type { Relation } from './relation';

/** Left alone, Spark would drop nulls and microseconds. */
const OPTIONS = ['ignoreNullFields', 'false', 'timestampFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"];

const text = (value: string) => operand(value).node;

/** A list, a map or a struct as JSON. */
export const asJson = (value: Expression) => call('to_json', value, call('map', ...OPTIONS.map(text)));

/** A whole row as JSON, which differs whenever the row does. */
export function rowAsJson({ types }: Relation): Column<string> {
  const row = call('named_struct', ...[...types.keys()].flatMap((name) => [text(name), columnRef(name)]));
  return new Column(asJson(row), STRING);
}
