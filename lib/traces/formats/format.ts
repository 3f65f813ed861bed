import type { Chunks, TraceBatch } from '../batch';
import type { ColumnChoices } from '../column-names';
import type { ReadingNotes, TraceReading } from '../reading-notes';
import type { Division, LineParser } from '../text';

interface Format {
  /** How every file is read, if the format has no named columns to choose from. */
  layout?: TraceReading;
}

export interface TextFormat extends Format {
  /** From the first lines that are not blank, of which there is at least one. */
  recognises(lines: readonly string[], choices: ColumnChoices): boolean;
  createParser(choices: ColumnChoices, notes: ReadingNotes): LineParser;
  /** From the first lines: how to divide a file that does not have one request a line. */
  divisionOf?(lines: readonly string[]): Division | undefined;
}

export interface BinaryFormat extends Format {
  recognises(head: Buffer): boolean;
  read(chunks: Chunks): AsyncGenerator<TraceBatch>;
}

/** Of a format that has neither operations nor lifetimes. */
export function lookupLayout(
  columns: Record<string, string>,
  ignoredColumns: string[] = [],
  ...assumptions: string[]
): TraceReading {
  return {
    columns,
    ignoredColumns,
    assumptions: [...assumptions, 'Every request is a read.', 'Nothing expires.'],
  };
}
