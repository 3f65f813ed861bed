// The sets are far smaller than a tier, so many keys must have the same value. Each is packed alone,
// so that flatters nothing unless a dictionary is learned from those values.
import { type Options, TierCache } from 'tiercache';
import { MIN_TIER_BYTES } from '../subjects';
import { keyOf } from '../workload/entries';
import type { Halves, Value } from './data';

// The cache takes a new dictionary only if it saves an eighth more. With their headers, even small
// entries then shrink by more than this, and chance moves the ratio by less.
const NOTABLE_GAIN = 1.04;

export interface Taught {
  cache: TierCache<Value>;
  /** What measured values shrink by with the taught dictionary. Zero if it was replaced too soon. */
  heldOutRatio: number;
  /** Whether the entries that it holds may owe their size to a dictionary of measured values. */
  hasRelearned(): boolean;
}

export function ratioOf(cache: TierCache<Value>): number {
  const { slow } = cache.stats();
  return slow?.uncompressedBytes ? slow.uncompressedBytes / slow.bytes : 1;
}

/** An empty cache. If it compresses, it has learned its dictionary from the teaching half. */
export function openTaught(options: Options, { teaching, measured }: Halves): Taught {
  const cache = new TierCache<Value>({ heap: 0, ...options });
  if (cache.stats().slow?.uncompressedBytes === undefined)
    return { cache, heldOutRatio: 1, hasRelearned: () => false };

  const batch = MIN_TIER_BYTES / 8 / (JSON.stringify(teaching).length / teaching.length);
  let written = 0;
  const enough = cache.stats().fast.capacity + MIN_TIER_BYTES / 2;
  for (let stored = 0; stored < enough;) {
    for (const end = written + batch; written < end; written++)
      cache.set(`teach:${written}`, teaching[written % teaching.length]);
    cache.maintain();
    const { fast, slow } = cache.stats();
    stored = fast.bytes + slow!.uncompressedBytes!;
  }

  // The fast tier is full, so these go to the slow one, each once. Until that fills, only a new
  // dictionary adds to its overhead.
  const taught = cache.stats().slow!.overhead;
  const once = measured.slice(0, Math.ceil(batch));
  once.forEach((value, id) => cache.set(keyOf(id), value));
  cache.maintain();
  const isHeldOut = cache.stats().slow!.overhead === taught;
  // `clear` would discard the dictionary too.
  for (let id = 0; id < written; id++) cache.delete(`teach:${id}`);
  const heldOutRatio = isHeldOut ? ratioOf(cache) : 0;
  once.forEach((_, id) => cache.delete(keyOf(id)));
  cache.maintain();
  return { cache, heldOutRatio, hasRelearned: () => ratioOf(cache) > NOTABLE_GAIN * heldOutRatio };
}
