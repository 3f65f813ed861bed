import type { Batch, Chunks } from '../batch';
import type { LineParser } from '../text';

export interface TextFormat {
  /** From the first lines that are not blank, of which there is at least one. */
  recognises(lines: readonly string[]): boolean;
  createParser(): LineParser;
}

export interface BinaryFormat {
  recognises(head: Buffer): boolean;
  read(chunks: Chunks): AsyncGenerator<Batch>;
}
