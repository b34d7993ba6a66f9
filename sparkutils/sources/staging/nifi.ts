// What is peculiar to the files of NiFi's record writer.
import { z } from 'zod';
import { loosely } from '../../convert/names';
import type { Field } from '../../plan/data-type';
import { AS_TEXT } from './avro-names';

/** Unless a flow renames it, a file is called by its UUID alone. */
export const NIFI_FILE_NAME = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const nifiSchema = z.object({
  namespace: z.literal('org.apache.nifi'),
  fields: z.array(z.object({ name: z.string(), type: z.unknown() })),
});

function fieldsIn(schema: string | undefined) {
  try {
    return nifiSchema.parse(JSON.parse(schema ?? '')).fields;
  } catch {
    return undefined;
  }
}

export const isFromNifi = (schema: string | undefined) => fieldsIn(schema) !== undefined;

/** It cuts times to milliseconds, and gives a number of no stated precision ten digits and no fraction. */
const LOSSY = /"timestamp-millis"|"decimal","precision":10,"scale":0/;

/** The columns whose values NiFi may have changed, and whose text the file lacks. */
export function inexactColumns(schema: string, declared: readonly Field[]): string[] {
  const fields = fieldsIn(schema) ?? [];
  const isTime = (name: string) =>
    declared.some((field) => field.type.kind.startsWith('timestamp') && loosely(field.name) === loosely(name));
  return fields
    .filter(({ name, type }) => LOSSY.test(JSON.stringify(type)) || isTime(name))
    .map(({ name }) => name)
    .filter((name) => !fields.some((other) => other.name === name + AS_TEXT));
}
