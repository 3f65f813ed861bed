// Commands as a person types them: words apart by spaces, with the quoting of redis-cli.
import type { Bytes } from './bytes';
import { HttpError, ProtocolError } from './errors';

const HTTP = /^(?:[^ ]+ [^ ]+ HTTP\/\d(?:\.\d)?\r?$|post[ \t]|host:)/i;
const SPACES = ' \t\r\n\v\f';
const HEX_ESCAPE = /^x[\da-fA-F]{2}$/;
const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', b: '\b', a: '\x07' };

/** Reads from the opening quote, and returns the content and the place after the closing one. */
function readQuoted(line: Bytes, start: number): [content: Bytes, end: number] {
  const quote = line[start];
  let content = '';
  for (let at = start + 1; at < line.length; at++) {
    if (line[at] === quote) {
      if (at + 1 < line.length && !SPACES.includes(line[at + 1])) break;
      return [content, at + 1];
    }
    if (line[at] !== '\\' || at + 1 === line.length) content += line[at];
    else if (quote === "'") content += line[at + 1] === "'" ? line[++at] : '\\';
    else if (HEX_ESCAPE.test(line.slice(at + 1, at + 4))) {
      content += String.fromCharCode(parseInt(line.slice(at + 2, at + 4), 16));
      at += 3;
    } else content += ESCAPES[line[++at]] ?? line[at];
  }
  throw new ProtocolError('unbalanced quotes in request');
}

export function splitInline(line: Bytes): Bytes[] {
  if (HTTP.test(line)) throw new HttpError();
  const words: Bytes[] = [];
  for (let at = 0; at < line.length;) {
    if (SPACES.includes(line[at])) {
      at++;
      continue;
    }
    const start = at;
    while (at < line.length && !' \t\r"\''.includes(line[at])) at++;
    let word = line.slice(start, at);
    if (line[at] === '"' || line[at] === "'") {
      const [content, end] = readQuoted(line, at);
      word += content;
      at = end;
    }
    words.push(word);
  }
  return words;
}
