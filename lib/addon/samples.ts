// Reads the samples that the addon left in the exchange. native/engine/region/sample_ring.h has the layout.
import { POOL_NUMBERS } from './calls/tenants';
import { exchange } from './exchange';

export const enum SampleKind {
  Read,
  Write,
  Delete,
  Clear,
}

const words = new Uint32Array(
  exchange.bytes.buffer,
  exchange.bytes.byteOffset,
  exchange.bytes.length / 4,
);
const sizeBits = new Uint32Array(1);
const sizeValue = new Float32Array(sizeBits.buffer);

/** One call gives at most this many. */
export const MOST_SAMPLES: number = words.length / 2;

/** `bytes` is 0 for a read that missed. */
export function forEachSample(
  count: number,
  visit: (pool: number, kind: SampleKind, hash: number, bytes: number) => void,
): void {
  for (let at = 0; at < 2 * count; at += 2) {
    const high = words[at + 1];
    sizeBits[0] = (high & 0x0ffff000) + 0x3f800000;
    visit(high % POOL_NUMBERS, (high >>> 10) & 3, words[at], Math.round(sizeValue[0]) - 1);
  }
}
