import { Column, operand } from './column';
import { STRING } from './data-type';
import { call, columnRef } from './expression';
import type { Relation } from './relation';

/** Left alone, Spark would drop nulls and microseconds. */
const OPTIONS = ['ignoreNullFields', 'false', 'timestampFormat', "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"];

/** A whole row as JSON, which differs whenever the row does. */
export function rowAsJson({ types }: Relation): Column<string> {
  const text = (value: string) => operand(value).node;
  const row = call('named_struct', ...[...types.keys()].flatMap((name) => [text(name), columnRef(name)]));
  return new Column(call('to_json', row, call('map', ...OPTIONS.map(text))), STRING);
}
