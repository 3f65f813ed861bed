export type TraceKey = string | number;

/** What a trace may say of a request besides its key and size. */
export interface TraceDetail {
  operation: 'read' | 'write' | 'delete';
  /** How many times in a row it was made. */
  count: number;
  /** Milliseconds; 0 for none. */
  ttl: number;
  /** Milliseconds. Read only where there are lifetimes. */
  time?: number;
  tenant?: string;
  /** The share of all keys that the trace holds. */
  sampleRate: number;
  /** Set where the size is that of the key alone, as for a read that missed. */
  lacksValueSize?: boolean;
}

/** Consecutive requests of a trace, by column. A column that the trace lacks is empty. */
export interface TraceBatch {
  /** A key has the same type throughout a trace. */
  keys: TraceKey[];
  /** Bytes of key and value together; 0 where unknown. */
  sizes: number[];
  details: TraceDetail[];
}

/** Bytes in pieces of bounded size. */
export type Chunks = AsyncIterable<Buffer>;

/** A file's first bytes, from which its encoding and format are told. */
export type Head = Buffer;

export function emptyBatch(): TraceBatch {
  return { keys: [], sizes: [], details: [] };
}
