import { describe } from '../../errors';
import type { Head } from '../batch';
import { TraceFault } from '../fault';
import { firstLines } from '../text';
import { arc } from './arc';
import { cloudPhysics } from './cloudphysics';
import { int32, isNamedInt32 } from './int32';
import { keyPerLine } from './keys';
import { oracleGeneral } from './oracle-general';

/** In the order in which they are tried: the more distinctive first. */
export const FORMATS = {
  cloudphysics: cloudPhysics,
  arc,
  keys: keyPerLine,
  'oracle-general': oracleGeneral,
  int32,
} as const;

export type FormatName = keyof typeof FORMATS;

export const FORMAT_NAMES: readonly FormatName[] = Object.keys(FORMATS) as FormatName[];

export const NO_REQUESTS = 'There are no requests in it.';

export function detectFormat(head: Head, path: string): FormatName {
  if (isNamedInt32(path)) return 'int32';
  const lines = firstLines(head);
  if (lines?.length === 0) throw new TraceFault(NO_REQUESTS);

  const found = FORMAT_NAMES.find((name) => {
    const format = FORMATS[name];
    return 'read' in format ? !lines && format.recognises(head) : lines && format.recognises(lines);
  });
  if (found !== undefined) return found;
  const content = lines ? `text that begins ${describe(lines[0])}` : 'its binary data';
  throw new TraceFault(
    `Cannot tell the format of ${content}. Give --format, one of ${FORMAT_NAMES.join(', ')}.`,
  );
}
