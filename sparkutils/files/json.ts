// Objects of JSON, one after another or in a list. JSON.parse alone would round long ids, and need the whole file.
import { type Layout, lineAt } from './records';

/** A record's fields are its keys and their values by turns, each value as the text that it is written in. */
export const JSON_OBJECTS: Layout = {
  next(text, start, final) {
    BETWEEN.lastIndex = start;
    const between = start + (BETWEEN.exec(text)?.[0].length ?? 0);
    if (between > start) {
      const end = !final && between === text.length && text.endsWith('\r') ? between - 1 : between;
      return end > start ? { end } : undefined;
    }
    const end = text[start] === '{' ? endOfValue(text, start) : start;
    if (end === undefined && !final) return undefined;
    const fields = end === undefined ? undefined : membersOf(text.slice(start, end));
    if (end !== undefined && fields) return { end, record: { fields } };
    const line = lineAt(text, start, final);
    return line && { end: line.end, record: { fields: [line.content], problem: 'it is no valid JSON object.' } };
  },
};

const BETWEEN = /[\s,[\]]*/y;

function membersOf(object: string): (string | null)[] | undefined {
  try {
    JSON.parse(object);
  } catch {
    return undefined;
  }
  const members: (string | null)[] = [];
  for (let at = 1; ;) {
    while (/[\s,:]/.test(object.charAt(at))) at++;
    if (object[at] === '}') return members;
    const end = endOfValue(object, at) ?? object.length;
    const value = object.slice(at, end);
    members.push(value.startsWith('"') ? (JSON.parse(value) as string) : value === 'null' ? null : value);
    at = end;
  }
}

/** Undefined if the text ends first. */
function endOfValue(text: string, start: number): number | undefined {
  let [depth, inString] = [0, false];
  for (let at = start; at < text.length; at++) {
    const char = text.charAt(at);
    if (inString) {
      // No string spans lines, so a broken one must not swallow the next.
      if (char === '\n') return at;
      if (char === '\\') at++;
      else if (char === '"') inString = false;
      if (!inString && depth === 0) return at + 1;
    } else if (char === '"') inString = true;
    else if (char === '{' || char === '[') depth++;
    else if (depth === 0 && ',} \t\r\n'.includes(char)) return at;
    else if ((char === '}' || char === ']') && --depth === 0) return at + 1;
  }
  return undefined;
}
