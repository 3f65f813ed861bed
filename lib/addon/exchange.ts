// Memory that this thread shares with the addon, for results that a call does not return.
import { sharedWithAddon } from './index';

/** In place of a type: the entry has the serial that the heap tier gave. */
export const SAME_SERIAL = 8;

/**
 * The value of `exchange.header[3]` for a result that the heap tier must not keep. The lower that
 * field is, the more the value is worth keeping.
 */
export const NOT_FOR_HEAP = 2 ** 30 - 1;

const EXCHANGE_BYTES_AT = 6272;
const { buffer: exchangeMemory, byteOffset: exchangeAt, byteLength }: Uint8Array = sharedWithAddon;

/** A part of the exchange, from a byte on. */
export function exchangeWords<Words>(
  Kind: new (memory: ArrayBuffer, start: number, length: number) => Words,
  at: number,
  length: number,
): Words {
  return new Kind(exchangeMemory as ArrayBuffer, exchangeAt + at, length);
}

/** Memory shared with the addon. What a call leaves here is valid until the next call. */
export const exchange: {
  readonly header: Uint32Array;
  readonly casToken: Uint32Array;
  readonly overdue: Float64Array;
  readonly bytes: Buffer;
} = {
  header: new Uint32Array(exchangeMemory, exchangeAt, 4),
  casToken: new Uint32Array(exchangeMemory, exchangeAt + 16, 2),
  overdue: new Float64Array(exchangeMemory, exchangeAt + 24, 1),
  bytes: Buffer.from(
    exchangeMemory,
    exchangeAt + EXCHANGE_BYTES_AT,
    byteLength - EXCHANGE_BYTES_AT,
  ),
};
