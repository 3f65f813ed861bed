import { describe } from '../../base/errors';
import type { Head } from '../batch';
import type { ColumnChoices } from '../column-names';
import { TraceFault } from '../fault';
import { firstLines } from '../text';
import { accessLog } from './access-log';
import { arc, hasFourNumbers } from './arc';
import { formatByName, int32, int64, int64LittleEndian } from './binary-keys';
import { csvWith } from './csv';
import { msr, twitter } from './headerless';
import { jsonLines } from './json-lines';
import { hexPerLine, integerPerLine, textPerLine } from './keys';
import { oracleGeneral } from './oracle-general';
import { redisMonitor } from './redis-monitor';

/** In the order in which they are tried: the more distinctive first. */
export const FORMATS = {
  jsonl: jsonLines,
  'redis-monitor': redisMonitor,
  'access-log': accessLog,
  cloudphysics: csvWith('lbn'),
  cachebench: csvWith('opcount'),
  csv: csvWith(),
  twitter,
  msr,
  arc,
  hex: hexPerLine,
  keys: integerPerLine,
  lines: textPerLine,
  'oracle-general': oracleGeneral,
  int32,
  int64,
  'int64-le': int64LittleEndian,
} as const;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES: readonly FormatName[] = Object.keys(FORMATS) as FormatName[];

export const NO_REQUESTS = 'There are no requests in it.';

function refuseBoth(formats: readonly string[]): never {
  throw new TraceFault(`It fits the formats ${formats.join(' and ')} alike. Give --format.`);
}

export function detectFormat(
  head: Head,
  path: string,
  choices: ColumnChoices & { encoding?: string },
): FormatName {
  const named = formatByName(path);
  if (named !== undefined) return named;
  const lines = firstLines(head, choices.encoding);
  if (lines?.length === 0) throw new TraceFault(NO_REQUESTS);

  const fitting = FORMAT_NAMES.filter((name) => {
    const format = FORMATS[name];
    return 'read' in format
      ? !lines && format.recognises(head)
      : lines && format.recognises(lines, choices);
  });
  const [found] = fitting;
  if (!lines && fitting.length > 1) refuseBoth(fitting);
  // Among text formats, a header or a signature settles it, unless the header may be a request.
  if (lines && fitting.includes('csv') && twitter.recognises(lines.slice(0, 1), choices))
    refuseBoth(['csv', 'twitter']);
  if (found !== undefined) return found;
  if (lines && hasFourNumbers(lines))
    throw new TraceFault(
      'Its four columns fit arc, but look more like a time, a key and a size. Give --format arc, or save it as CSV with a header such as time,key,size,other.',
    );
  if (lines && choices.keyColumn !== undefined)
    throw new TraceFault(
      `It has no column ${describe(choices.keyColumn)}. Check --key-column: it begins ${describe(lines[0])}.`,
    );
  const content = lines ? `text that begins ${describe(lines[0])}` : 'its binary data';
  throw new TraceFault(
    `Cannot tell the format of ${content}. Give --format, one of ${FORMAT_NAMES.join(', ')}; or for CSV, --key-column.`,
  );
}
