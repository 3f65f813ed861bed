// The forms in which values pass to and from the addon.

/** native/engine/entries/entry.h has the same numbers. The addon picks the form of any text. */
export const enum ValueType {
  String = 0,
  Bytes = 2,
  Number = 3,
  Structured = 4,
  Json = 5,
  Compact = 7,
}

export type Payload = string | number | Uint8Array;

/**
 * The result of a read, whose type is in `exchange.header[0]`: text, a number, or `undefined` for a
 * miss or `SAME_SERIAL`. Bytes come in the Buffer or, for null, in `exchange.bytes`, with their
 * length in `header[1]`.
 */
export type Found = string | number | Buffer | null | undefined;
