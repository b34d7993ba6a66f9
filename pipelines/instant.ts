import { z } from 'zod';

/** A parameter that is a date, which stands for its midnight in UTC, or a date and a time. */
export const instant = () =>
  z
    .string()
    .refine(
      (text) =>
        z.iso.date().safeParse(text.slice(0, 10)).success &&
        /^.{10}([T ]([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?(Z|[+-][01]\d:[0-5]\d)?)?$/.test(text),
      'it must be ISO 8601, such as 2024-01-31 or 2024-01-31T09:30:00Z',
    );

/** With no zone it is UTC, where JavaScript would take local time. */
export const millisecondsOf = (text: string) =>
  Date.parse(/[T ][\d:.]+$/.test(text) ? `${text.replace(' ', 'T')}Z` : text);
