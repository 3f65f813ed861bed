// The heap tier: one thread's hottest values, ready-made. native/engine/reads/held_table.h tells at
// every read whether the value in a place is still the entry's, so this only decides what to hold.
import { native } from '../addon';
import type { Ready } from './ready';

interface Held {
  /** Without it, every reader gets `value` itself. */
  readonly ready: Ready | undefined;
  readonly value: unknown;
  readonly bytes: number;
  wasRead: boolean;
}

// Few values are smaller than this, so the table seldom runs out of places first.
const BYTES_PER_PLACE = 256;
const FEWEST_PLACES = 64;
const MOST_PLACES = 2 ** 22;
const ARRAY_SLOT_BYTES = 8;
const HELD_BYTES = 64;

// One value may not push out much of the rest.
const LARGEST_SHARE = 1 / 8;

// Taking a value in costs about two reads, and the one that it replaces becomes old garbage. So the
// horizon settles where that happens once for so many hits, or so many reads that it turned away.
const HITS_PER_REPLACEMENT = 64;
const REFUSALS_PER_REPLACEMENT = 512;

// In requests. The longest is for each value that is held.
const SHORTEST_HORIZON = 16;
const LONGEST_HORIZON = 64;
const FEWEST_COUNTED = 256;

export class HeapTier {
  readonly #cache: number;
  readonly #places: number;
  readonly #budget: number;
  #held: (Held | undefined)[] = [];
  #bytes: number = 0;
  #count: number = 0;
  #hand: number = 0;
  /** An entry is taken in if its last two reads together waited fewer requests than this. */
  #horizon: number = LONGEST_HORIZON * FEWEST_COUNTED;
  #hits: number = 0;
  #refusals: number = 0;

  constructor(cache: number, bytes: number) {
    this.#cache = cache;
    const places = 2 ** Math.ceil(Math.log2(bytes / BYTES_PER_PLACE));
    this.#places = Math.min(Math.max(places, FEWEST_PLACES), MOST_PLACES);
    this.#budget = bytes - this.#places * ARRAY_SLOT_BYTES;
    this.clear();
  }

  read(place: number): unknown {
    const held = this.#held[place] as Held;
    held.wasRead = true;
    this.#hits++;
    return held.ready === undefined ? held.value : held.ready.copy();
  }

  /** Whether to hold a value of at least `bytes`, whose last two reads waited so long. */
  wants(wait: number, bytes: number): boolean {
    if (bytes > this.#budget * LARGEST_SHARE) return false;
    if (wait < this.#horizon) return true;
    if (++this.#refusals === REFUSALS_PER_REPLACEMENT) this.#adjustHorizon(0);
    return false;
  }

  /** For the entry that was read last. `bytes` is all that the value keeps alive. */
  hold(value: unknown, ready: Ready | undefined, bytes: number): void {
    const held: Held = { ready, value, bytes: bytes + HELD_BYTES, wasRead: true };
    const fits = held.bytes <= this.#budget * LARGEST_SHARE;
    // Making it ready was as much in vain as if it had pushed another out.
    if (!fits) return this.#adjustHorizon(1);
    if (this.#held.length === 0) this.#held = new Array<undefined>(this.#places).fill(undefined);

    let replaced = 0;
    for (; this.#bytes + held.bytes > this.#budget; replaced++) this.#evict();
    const place = native.hold(this.#cache);
    this.#forget(place);
    this.#held[place] = held;
    this.#bytes += held.bytes;
    this.#count++;
    this.#adjustHorizon(Math.min(replaced, 1));
  }

  clear(): void {
    native.resetHeld(this.#cache, this.#places);
    this.dispose();
  }

  /** For a cache that is closed. */
  dispose(): void {
    this.#held = [];
    this.#bytes = this.#count = 0;
  }

  #forget(place: number): void {
    const held = this.#held[place];
    if (held === undefined) return;
    this.#held[place] = undefined;
    this.#bytes -= held.bytes;
    this.#count--;
  }

  // CLOCK: the next value that was not read since the hand last passed it. That is also how the
  // values of changed and deleted entries go.
  #evict(): void {
    for (;;) {
      this.#hand = (this.#hand + 1) % this.#places;
      const held = this.#held[this.#hand];
      if (held?.wasRead === false) break;
      if (held !== undefined) held.wasRead = false;
    }
    native.release(this.#cache, this.#hand);
    this.#forget(this.#hand);
  }

  #adjustHorizon(replacements: number): void {
    const earned = this.#hits / HITS_PER_REPLACEMENT + this.#refusals / REFUSALS_PER_REPLACEMENT;
    const counted = Math.max(this.#count, FEWEST_COUNTED);
    const horizon = this.#horizon * Math.exp((2 * (earned - replacements)) / counted);
    const longest = LONGEST_HORIZON * counted;
    // While there is room, nothing is lost by taking more.
    const hasRoom = replacements === 0 && this.#bytes < this.#budget / 2 && this.#count > 0;
    this.#horizon = hasRoom ? longest : Math.min(Math.max(horizon, SHORTEST_HORIZON), longest);
    this.#hits = this.#refusals = 0;
  }
}
