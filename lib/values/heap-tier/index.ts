// The heap tier: one thread's hottest values, already decoded.
//
// A value is kept with the version word that covers its entry in the cache's memory. While that
// word is unchanged, so is the entry, and a hit needs no call of the addon. Many keys share a word,
// so a change may be another key's. The read then goes to the addon with the entry's serial, and
// copies nothing if that is still the same. Without a view of the cache's memory, every read goes
// that way.
//
// Any call may throw, if only because the stack is full. So a value and the record of its entry are
// stored with no call in between, and a key leads to its place only after that.
import { native } from '../../addon';
import { Describe, HeapWord, heapWords, heapTimes, logHit } from '../../addon/heap-exchange';
import { Admission } from './admission';
import { Lookups } from './lookups';
import type { Part } from '../heap-entries';
import { SHORTEST_SLICE } from '../heap-entries/sizes';

/** The keys of one store that have a place, and whether looking among them pays. */
export class Places extends Lookups {
  readonly byKey: Map<string, number> = new Map();
}

// The words of a place's record.
const enum Field {
  /** The bytes that it counts for, as a multiple of SIZE_UNIT, plus the flags below. */
  Mark,
  VersionAt,
  /** For a place that has no value, the reads that are left until it may have one. */
  Version,
  CounterAt,
  HitInfo,
  Count = HitInfo + 4,
}

const IS_COPIED = 1;
const WAS_READ = 2;
const WAS_HIT = 4;
const EXPIRES = 8;
const HAS_VERSION = 16;
// Only a short string or the like has none, and the addon reads those almost as fast.
const HAS_SERIAL = 32;
const SIZE_UNIT = 64;

const NOWHERE = -1;
const FIRST_PLACES = 64;
// A Map holds no more.
const MOST_PLACES = 2 ** 23;
// What a place takes in the arrays, with their room to grow, in a Map, and for its key's header.
const PLACE_BYTES = 144;
const LARGEST_BYTES = 2 ** 30;

// Values kept for copying count for more than their size. They are many small, short-lived objects,
// which grow the process by about twice their size and slow every full collection. Keeping fewer
// loses little, since copying a value that is seldom read is no faster than decoding it.
const COPIED_WEIGHT = 2.5;

// One value may not push out much of the rest.
const LARGEST_SHARE = 1 / 8;

// A value that was overwritten before its first hit, or that proved too large, is not tried again
// for this many reads of its key. Trying then adds a few percent to them.
const READS_TO_RETRY = 64;

const NO_VIEW = new Int32Array(0);

/** Counts the reads that went to the addon, of any cache. */
let reads = 0;

export class HeapTier {
  readonly #cache: number;
  readonly #isShared: boolean;
  readonly #budget: number;
  readonly #largest: number;
  readonly #admission: Admission = new Admission();
  /** Over the cache's version words and hit counters. Nothing outside this class gets it. */
  #view: Int32Array;
  #describes: Describe;

  // An object for each place would cost every hit one more cache miss.
  #records: Int32Array = new Int32Array(0);
  #serials: Int32Array = new Int32Array(0);
  #deadlines: Float64Array = new Float64Array(0);
  #values: unknown[] = [];
  #keys: string[] = [];
  #owners: (Places | undefined)[] = [];
  #vacant: number[] = [];
  #bytes: number = 0;
  #hand: number = 0;

  /** The place of the key that the addon is reading, and the number of that read. */
  #offered: number = NOWHERE;
  #read: number = 0;

  /** With `checksHere`, it uses a view of the cache's memory if the runtime allows one. */
  constructor(cache: number, bytes: number, isShared: boolean, checksHere: boolean) {
    this.#cache = cache;
    this.#isShared = isShared;
    this.#budget = bytes;
    this.#largest = Math.min(bytes * LARGEST_SHARE, LARGEST_BYTES);
    const memory = checksHere && bytes > 0 ? native.viewOf(cache) : undefined;
    this.#view = memory === undefined ? NO_VIEW : new Int32Array(memory);
    this.#describes = bytes === 0 ? Describe.None : memory ? Describe.All : Describe.WithSerial;
  }

  /**
   * The value, if it is in the heap tier and certainly still the entry's. That counts as a hit.
   * Otherwise the caller must read the key from the addon next.
   */
  recall(places: Places, key: string): unknown {
    if (this.#describes === Describe.None || places.skips())
      return this.#ask(NOWHERE, Describe.None);
    const place = places.byKey.get(key);
    if (place === undefined) return this.#askInVain(places, NOWHERE);

    const records = this.#records;
    const view = this.#view;
    const at = place * Field.Count;
    const mark = records[at];
    // A plain load is enough. Whatever tells this thread of a write has ordered it before this.
    if (
      (mark & HAS_VERSION) === 0 ||
      ((mark & EXPIRES) !== 0 && this.#hasExpired(place)) ||
      view[records[at + Field.VersionAt]] !== records[at + Field.Version]
    ) {
      // The word has 32 bits, so it would match again some day.
      records[at] = mark & ~HAS_VERSION;
      return this.#askInVain(places, place);
    }

    logHit(this.#cache, place, records, at + Field.HitInfo);
    // The counter has 64 bits. In a private cache only this thread writes it.
    const low = records[at + Field.CounterAt];
    if ((this.#isShared ? Atomics.add(view, low, 1) : view[low]++) === -1)
      Atomics.add(view, low + 1, 1);
    this.#admission.noteHit();
    places.noteHit((mark & HAS_SERIAL) !== 0);
    records[at] = mark | WAS_READ | WAS_HIT;
    const value = this.#values[place];
    return mark & IS_COPIED ? (value as Part).copy() : value;
  }

  /** Call in place of `recall` before a read that is no access. It brings nothing in. */
  offer(places: Places, key: string): void {
    this.#ask(places.byKey.get(key) ?? NOWHERE, Describe.None);
  }

  /** The heap entry's value, after the addon found its serial unchanged. */
  confirm(): unknown {
    const place = this.#offered;
    const mark = this.#records[place * Field.Count];
    if (heapWords[HeapWord.Asked] !== Describe.None) {
      this.#admission.noteHit();
      this.#owners[place]?.noteHit(true);
      this.#record(place, this.#values[place], mark | WAS_READ | WAS_HIT);
    }
    const value = this.#values[place];
    return mark & IS_COPIED ? (value as Part).copy() : value;
  }

  /**
   * Whether to keep what the addon has just read, which takes at least `bytes`. `wait` is the sum
   * of its last two intervals between reads. A string is given too, as a short one has no serial.
   */
  wants(wait: number, bytes: number, text?: string): boolean {
    if (this.#read !== reads) return false;
    const place = this.#offered;
    if (place === NOWHERE)
      return bytes <= this.#largest && this.#admission.admits(wait, this.#count);

    const at = place * Field.Count;
    const [mark, value] = [this.#records[at], this.#values[place]];
    if (value === undefined) {
      this.#records[at] |= WAS_READ;
      if (this.#records[at + Field.Version] > 0) this.#records[at + Field.Version]--;
      return this.#records[at + Field.Version] === 0;
    }
    if (value === text) {
      this.#record(place, value, mark | WAS_READ);
      return false;
    }
    this.#owners[place]?.noteOverwrite();
    if ((mark & WAS_HIT) === 0) this.#suspend(place);
    return (mark & WAS_HIT) !== 0;
  }

  /**
   * Keeps a value that `wants` took, for all readers to share. `bytes` is the heap it keeps alive.
   */
  keepShared(places: Places, key: string, value: unknown, bytes: number): void {
    this.#keep(places, key, value, bytes, 0);
  }

  /** The same, where every reader gets a copy. */
  keepToCopy(places: Places, key: string, part: Part, bytes: number): void {
    this.#keep(places, key, part, COPIED_WEIGHT * bytes, IS_COPIED);
  }

  forget(places: Places): void {
    for (const place of places.byKey.values()) this.#release(place);
  }

  /** Call before the cache is closed, which takes the memory from under the view. */
  dispose(): void {
    this.#describes = Describe.None;
    this.#view = NO_VIEW;
    for (const places of this.#owners) places?.byKey.clear();
    this.#records = this.#serials = new Int32Array(0);
    this.#deadlines = new Float64Array(0);
    [this.#values, this.#keys, this.#owners, this.#vacant] = [[], [], [], []];
    this.#bytes = this.#read = 0;
  }

  get #count(): number {
    return this.#keys.length - this.#vacant.length;
  }

  // Only the engine's own clock runs on during a suspension, and is beyond the reach of fake timers.
  #hasExpired(place: number): boolean {
    native.readNow();
    return heapTimes[1] >= this.#deadlines[place];
  }

  #askInVain(places: Places, place: number): undefined {
    places.noteMiss();
    return this.#ask(place, this.#describes);
  }

  #ask(place: number, describes: Describe): undefined {
    heapWords[HeapWord.Serial] = place === NOWHERE ? 0 : this.#serials[2 * place];
    heapWords[HeapWord.Serial + 1] = place === NOWHERE ? 0 : this.#serials[2 * place + 1];
    heapWords[HeapWord.Asked] = describes;
    this.#offered = place;
    this.#read = reads = (reads % 2 ** 29) + 1;
    return undefined;
  }

  /** Makes the place stand for the entry that the addon described last. */
  #record(place: number, value: unknown, mark: number): void {
    const records = this.#records;
    const at = place * Field.Count;
    this.#values[place] = value;
    this.#deadlines[place] = heapTimes[0];
    records[at] =
      (mark & ~(EXPIRES | HAS_SERIAL)) |
      ((heapWords[HeapWord.Serial] | heapWords[HeapWord.Serial + 1]) === 0 ? 0 : HAS_SERIAL) |
      (heapTimes[0] === Infinity ? 0 : EXPIRES) |
      (this.#describes === Describe.All ? HAS_VERSION : 0);
    records[at + Field.VersionAt] = heapWords[HeapWord.VersionAt];
    records[at + Field.Version] = heapWords[HeapWord.Version];
    records[at + Field.CounterAt] = heapWords[HeapWord.CounterAt];
    for (let word = 0; word < Field.Count - Field.HitInfo; word++)
      records[at + Field.HitInfo + word] = heapWords[HeapWord.HitInfo + word];
    this.#serials[2 * place] = heapWords[HeapWord.Serial];
    this.#serials[2 * place + 1] = heapWords[HeapWord.Serial + 1];
  }

  /** Keeps the key's place, but not its value. */
  #suspend(place: number): void {
    const size = sizeOf(this.#keys[place], 0);
    const at = place * Field.Count;
    const before = this.#records[at] & -SIZE_UNIT;
    this.#serials[2 * place] = this.#serials[2 * place + 1] = 0;
    this.#records[at] = size | WAS_READ;
    this.#records[at + Field.Version] = READS_TO_RETRY;
    this.#values[place] = undefined;
    this.#bytes += size - before;
  }

  #keep(places: Places, key: string, value: unknown, bytes: number, kind: number): void {
    // Decoding may have run a program's code, and that may have read another entry.
    if (this.#read !== reads) return;
    const isTooLarge = bytes > this.#largest;
    const size = sizeOf(key, isTooLarge ? 0 : bytes);
    if (size > this.#budget) return;
    const known = this.#offered;
    if (known !== NOWHERE) this.#suspend(known);
    let replaced = 0;
    for (; this.#bytes + size > this.#budget || this.#count === MOST_PLACES; replaced++)
      this.#evict();

    const place = known !== NOWHERE && this.#owners[known] ? known : this.#assign(places, key);
    if (!isTooLarge) {
      const before = this.#records[place * Field.Count] & -SIZE_UNIT;
      this.#record(place, value, size | kind | WAS_READ);
      this.#bytes += size - before;
    }
    const hasRoom = !isTooLarge && this.#bytes < this.#budget / 2;
    this.#admission.adjust(isTooLarge ? 1 : Math.min(replaced, 1), this.#count, hasRoom);
  }

  /** Gives the key a place with no value. */
  #assign(places: Places, key: string): number {
    const own = key.length < SHORTEST_SLICE ? key : Buffer.from(key, 'utf16le').toString('utf16le');
    if (this.#count === this.#deadlines.length) this.#grow();
    const place = this.#vacant.pop() ?? this.#keys.length;
    this.#keys[place] = own;
    this.#values[place] = undefined;
    this.#owners[place] = places;
    this.#suspend(place);
    places.byKey.set(own, place);
    return place;
  }

  #grow(): void {
    const places = Math.max(FIRST_PLACES, Math.ceil(1.5 * this.#deadlines.length));
    const records = new Int32Array(places * Field.Count);
    const serials = new Int32Array(2 * places);
    const deadlines = new Float64Array(places);
    records.set(this.#records);
    serials.set(this.#serials);
    deadlines.set(this.#deadlines);
    this.#records = records;
    this.#serials = serials;
    this.#deadlines = deadlines;
  }

  #release(place: number): void {
    const [places, key] = [this.#owners[place], this.#keys[place]];
    if (places?.byKey.get(key) === place) places.byKey.delete(key);
    this.#bytes -= this.#records[place * Field.Count] & -SIZE_UNIT;
    this.#records[place * Field.Count] = 0;
    this.#values[place] = this.#owners[place] = undefined;
    this.#keys[place] = '';
    this.#vacant[this.#vacant.length] = place;
  }

  // Evicts by CLOCK: the next value that was not read since the hand last passed it. Values of
  // changed or deleted entries are no longer read, so they leave this way too.
  #evict(): void {
    for (;;) {
      this.#hand = (this.#hand + 1) % this.#keys.length;
      const at = this.#hand * Field.Count;
      const mark = this.#records[at];
      if (mark !== 0 && (mark & WAS_READ) === 0) return this.#release(this.#hand);
      this.#records[at] = mark & ~WAS_READ;
    }
  }
}

function sizeOf(key: string, bytes: number): number {
  return SIZE_UNIT * Math.ceil((PLACE_BYTES + 2 * key.length + bytes) / SIZE_UNIT);
}
