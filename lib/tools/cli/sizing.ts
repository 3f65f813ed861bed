// The sizes of a replay's cache, where the flags leave them open.
import { MIN_TIER_BYTES } from '../../options/cache';

const MIB = 1024 * 1024;

// Small enough for a trace of some ten thousand keys to reach the slow tier.
const DEFAULT_SIZES = { fast: 4 * MIB, slow: 28 * MIB };

/** Where a trace has no sizes. */
export const USUAL_VALUE_BYTES = 256;

// When only entries count, values are small and the memory is generous.
const COUNTED_VALUE_BYTES = 16;

const INDEX_BYTES_PER_ENTRY = 48;
const HEADER_AND_KEY_BYTES = 128;
const SLACK = 1.5;
const FAST_SHARE = 1 / 8;

export interface SizeFlags {
  entries?: number;
  fast?: number;
  slow?: number;
  valueSize?: number;
}

export interface Sizes {
  fast: number;
  slow?: number;
  valueSize: number;
  /** Whether that holds even where the trace has sizes. */
  ignoresSizes: boolean;
}

// The slow tier alone could hold every entry, so bytes never cause an eviction.
function sizesToHold(entries: number, valueSize: number): Sizes {
  const entryBytes = entries * (HEADER_AND_KEY_BYTES + valueSize) * SLACK;
  // A value may take only a quarter of a tier.
  const floor = MIN_TIER_BYTES + 4 * valueSize;
  return {
    fast: Math.ceil(MIN_TIER_BYTES + entries * INDEX_BYTES_PER_ENTRY + entryBytes * FAST_SHARE),
    slow: Math.ceil(floor + entryBytes),
    valueSize,
    ignoresSizes: true,
  };
}

export function chooseSizes({ entries, fast, slow, valueSize }: SizeFlags): Sizes {
  const hasTiers = fast !== undefined || slow !== undefined;
  if (entries !== undefined && !hasTiers) {
    return sizesToHold(entries, valueSize ?? COUNTED_VALUE_BYTES);
  }
  return {
    fast: fast ?? DEFAULT_SIZES.fast,
    slow: hasTiers ? slow : DEFAULT_SIZES.slow,
    valueSize: valueSize ?? USUAL_VALUE_BYTES,
    ignoresSizes: valueSize !== undefined,
  };
}
