// What the heap tier and the addon tell each other. `Exchange` in native/binding/addon.h has the
// same layout.
import { native } from './index';
import { exchangeWords } from './exchange';

const WORDS_AT = 64;
const LOG_AT = 128;
const LOGGED_HITS = 256;
const WORDS_PER_HIT = 6;

/**
 * The words of `heapWords`. A read that was asked to describe its entry leaves all but the last
 * two.
 */
export const enum HeapWord {
  /** Two words. A read is given the serial of the heap entry, and leaves the cache entry's. */
  Serial = 0,
  VersionAt = 2,
  Version = 3,
  CounterAt = 4,
  /** Four words, which are logged with each hit. */
  HitInfo = 6,
  /** A `Describe`, given to each read. */
  Asked = 5,
  LoggedHits = 10,
}

/** Which entries a read describes, so that they can enter the heap tier. */
export const enum Describe {
  None,
  WithSerial,
  All,
}

const words: Int32Array = exchangeWords(Int32Array, WORDS_AT, 11);
const log: Int32Array = exchangeWords(Int32Array, LOG_AT, LOGGED_HITS * WORDS_PER_HIT);

export const heapWords: Int32Array = words;

/** The deadline of the entry that was described, and the time that `readNow` last gave. */
export const heapTimes: Float64Array = exchangeWords(Float64Array, WORDS_AT + 48, 2);

/**
 * Notes a hit that the engine did not see, on the entry whose `HitInfo` starts at `info[from]`. The
 * engine replays the log when that is full, and before any call of this thread but a read.
 */
export function logHit(cache: number, place: number, info: Int32Array, from: number): void {
  if (words[HeapWord.LoggedHits] === LOGGED_HITS) native.replayHits();
  const at = words[HeapWord.LoggedHits]++ * WORDS_PER_HIT;
  log[at] = info[from];
  log[at + 1] = info[from + 1];
  log[at + 2] = info[from + 2];
  log[at + 3] = info[from + 3];
  log[at + 4] = place;
  log[at + 5] = cache;
}
