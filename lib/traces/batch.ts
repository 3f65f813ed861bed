/** Consecutive requests of a trace, by column. */
export interface Batch {
  readonly keys: readonly string[];
}

/** Bytes in pieces of bounded size. */
export type Chunks = AsyncIterable<Buffer>;

/** A file's first bytes, from which its encoding and format are told. */
export type Head = Buffer;
