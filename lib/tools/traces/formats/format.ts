import type { Chunks, TraceBatch } from '../batch';
import type { ColumnChoices } from '../columns';
import type { LineParser } from '../text';

export interface TextFormat {
  /** From the first lines that are not blank, of which there is at least one. */
  recognises(lines: readonly string[], choices: ColumnChoices): boolean;
  createParser(choices: ColumnChoices): LineParser;
}

export interface BinaryFormat {
  recognises(head: Buffer): boolean;
  read(chunks: Chunks): AsyncGenerator<TraceBatch>;
}
