// What `headrace migrate` copies, and the note that it leaves beside each file.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Settings } from '../../settings/settings';

export const PARTS = [
  { name: 'records', file: 'records.db', setting: 'recordsUrl', variable: 'HEADRACE_RECORDS_URL' },
  { name: 'catalog', file: 'catalog.db', setting: 'catalogUrl', variable: 'HEADRACE_CATALOG_URL' },
] as const;

export type Part = (typeof PARTS)[number];

const noteFor = (home: string, { file }: Part) => join(home, `${file}.migrated`);

export function noteMigrated(home: string, part: Part, host: string): void {
  writeFileSync(noteFor(home, part), `${part.file} was copied to PostgreSQL at ${host}, and may be behind it.\n`);
}

/** For each file that these settings would still use. Nothing else would show that a variable was forgotten. */
export function migratedWarnings(settings: Settings): string[] {
  return PARTS.flatMap((part) => {
    const note = noteFor(settings.home, part);
    if (settings[part.setting] !== undefined || !existsSync(note)) return [];
    return `${readFileSync(note, 'utf8').trim()} Set ${part.variable}, or to go on with the file, delete ${note}.`;
  });
}
