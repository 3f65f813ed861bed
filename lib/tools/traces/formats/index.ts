import { describe } from '../../../base/errors';
import type { Head } from '../batch';
import type { ColumnChoices } from '../columns';
import { TraceFault } from '../fault';
import { firstLines } from '../text';
import { arc } from './arc';
import { csvWith } from './csv';
import { msr, twitter } from './headerless';
import { int32, isNamedInt32 } from './int32';
import { jsonLines } from './json-lines';
import { integerPerLine, textPerLine } from './keys';
import { oracleGeneral } from './oracle-general';

/** In the order in which they are tried: the more distinctive first. */
export const FORMATS = {
  jsonl: jsonLines,
  cloudphysics: csvWith('lbn'),
  cachebench: csvWith('opcount'),
  csv: csvWith(),
  twitter,
  msr,
  arc,
  keys: integerPerLine,
  lines: textPerLine,
  'oracle-general': oracleGeneral,
  int32,
} as const;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES: readonly FormatName[] = Object.keys(FORMATS) as FormatName[];

export const NO_REQUESTS = 'There are no requests in it.';

export function detectFormat(
  head: Head,
  path: string,
  choices: ColumnChoices & { encoding?: string },
): FormatName {
  if (isNamedInt32(path)) return 'int32';
  const lines = firstLines(head, choices.encoding);
  if (lines?.length === 0) throw new TraceFault(NO_REQUESTS);

  const found = FORMAT_NAMES.find((name) => {
    const format = FORMATS[name];
    return 'read' in format
      ? !lines && format.recognises(head)
      : lines && format.recognises(lines, choices);
  });
  if (found !== undefined) return found;
  const content = lines ? `text that begins ${describe(lines[0])}` : 'its binary data';
  throw new TraceFault(
    `Cannot tell the format of ${content}. Give --format, one of ${FORMAT_NAMES.join(', ')}; or for CSV, --key-column.`,
  );
}
