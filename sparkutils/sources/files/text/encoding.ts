// From a file's bytes to its text.
import { isUtf8 } from 'node:buffer';
import { analyse } from 'chardet';
import { encodingExists, getDecoder } from 'iconv-lite';
import { DataError } from '../../../errors';

export const UTF_8 = 'utf-8';
const WESTERN = 'windows-1252';

const MARKS = { fffe0000: 'utf-32le', '0000feff': 'utf-32be', fffe: 'utf-16le', feff: 'utf-16be' };

/** UTF-16 or UTF-32, by a byte-order mark, or by every other byte of the first letters being zero. */
export function wideEncodingOf(head: Buffer): string | undefined {
  const start = head.subarray(0, 8).toString('hex');
  const marked = Object.entries(MARKS).find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  return /^((?!00)..00){2,}$/.test(start) ? 'utf-16le' : /^(00(?!00)..){2,}$/.test(start) ? 'utf-16be' : undefined;
}

/** Goes through all the bytes of a file that is not UTF-16. It refuses where it could only guess. */
export async function detectEncoding(
  name: string,
  chunks: AsyncIterable<Buffer>,
): Promise<{ encoding: string; notice?: string }> {
  const foreign: string[] = [];
  let [unicode, balance, firstForeign, line, rest] = [false, 0, 0, 1, ''];
  const look = (text: string) => {
    const bytes = Buffer.from(text, 'latin1');
    if (isUtf8(bytes)) {
      unicode ||= HIGH.test(text);
      if (firstForeign === 0) for (let at = -1; (at = text.indexOf('\n', at + 1)) >= 0;) line++;
      return;
    }
    for (const [index, each] of text.split('\n').entries()) {
      if (!HIGH.test(each)) continue;
      const isValid = isUtf8(Buffer.from(each, 'latin1'));
      balance += isValid ? 1 : -1;
      if (isValid) continue;
      firstForeign ||= line + index;
      if (foreign.length < 1000) foreign.push(each.slice(0, 1000));
    }
    // Words of ideographs can be valid UTF-8 by chance, but hardly an accent between two Latin letters.
    unicode ||= /[a-z][\xc3-\xc5][\x80-\xbf]|\xef\xbb\xbf/i.test(text);
  };
  for await (const chunk of chunks) {
    const text = rest + chunk.toString('latin1');
    // Not in the middle of a character.
    const end = text.length - (/[\xc0-\xff][\x80-\xbf]{0,2}$/.exec(text.slice(-3))?.[0].length ?? 0);
    look(text.slice(0, end));
    rest = text.slice(end);
  }
  look(rest);

  if (foreign.length === 0) return { encoding: UTF_8 };
  if (unicode || balance >= 0) {
    throw new DataError(
      `${name} is UTF-8 in part, but line ${firstForeign} is not. Save all of it in one encoding, or name one with --encoding.`,
    );
  }
  const encoding = codePageOf(foreign.join('\n'));
  if (encoding) {
    return { encoding, notice: `It is not Unicode, and was read as ${encoding}. For another, use --encoding.` };
  }
  throw new DataError(
    `${name} is neither Unicode nor ${WESTERN}, as line ${firstForeign} shows. Name its encoding, such as --encoding windows-1251, gbk or shift_jis.`,
  );
}

const HIGH = /[\x80-\xff]/;

/** `text` has one character for each byte. */
function codePageOf(text: string): string | undefined {
  // Rows of bullets or euro signs, and a letter in quotes, are no words.
  const words = text.replace(/([\x80-\xff])\1+|(?<![\x80-\xff])[\x91\x93\xab][\xc0-\xff][\x92\x94\xbb]/g, '\x80');
  const count = (pattern: RegExp) => (words.match(pattern) ?? []).join('').length;
  // In Western text an accent stands among plain letters. In other scripts whole words are made of such bytes.
  const otherScript = count(/[\x80-\xff]{3,}/g) * 2 > count(/[\x80-\xff]/g);
  // Windows-1252 has no letters here. Central European pages do, and in a word they are a sign.
  const otherLetters = /[\x81\x8d\x8f\x90\x9d]|[a-z][\xa5\xaf\xb3\xb9\xbc\xbe\xbf][a-z]/.test(text);
  if (!otherScript && !otherLetters) return WESTERN;

  const [best, ...others] = analyse(Buffer.from(text, 'latin1')).filter(({ name }) => encodingExists(name));
  const rival = others.find(({ name }) => name !== best?.name)?.confidence ?? 0;
  const isClear = best && best.confidence >= 40 && best.confidence >= rival * 2 && !/8859-1$|1252|UTF/.test(best.name);
  return isClear ? best.name.toLowerCase() : undefined;
}

/** Without its byte-order mark. A byte that the encoding does not have is an error. */
export async function* decode(
  name: string,
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  encoding: string,
): AsyncGenerator<string> {
  const refusal = () => new DataError(`${name} is not valid ${encoding}. Name its encoding with --encoding.`);
  const standard = /^utf-?(8|16le|16be)$/i.exec(encoding)?.[1];
  if (standard) {
    const decoder = new TextDecoder(`utf-${standard}`, { fatal: true });
    const text = (chunk?: Buffer) => {
      try {
        return decoder.decode(chunk, { stream: chunk !== undefined });
      } catch {
        throw refusal();
      }
    };
    for await (const chunk of chunks) yield text(chunk);
    yield text();
    return;
  }
  const decoder = getDecoder(encoding);
  const checked = (text = '') => {
    if (text.includes('\uFFFD')) throw refusal();
    return text;
  };
  for await (const chunk of chunks) yield checked(decoder.write(chunk));
  yield checked(decoder.end());
}
