// One store's values on their way in and out: its codec, the forms that the addon stores, and the
// heap tier.
import { SAME_SERIAL, NOT_FOR_HEAP, exchange } from '../addon/exchange';
import { type Found, ValueType } from '../addon/payload';
import type { Codec } from '../types/codec';
import type { CompactCodec } from './compact';
import { type HeapTier, Places } from './heap-tier';
import { type Encoded, decode, encode, fromBytes, throughJson } from './index';
import { freezeDeeply, makeTemplate, weigh } from './heap-entries';

export interface ValueSettings {
  copy: boolean;
  codec: Codec<unknown>;
}

const STRING_HEADER_BYTES = 24;

export class StoreValues {
  readonly #compact: CompactCodec;
  readonly #heap: HeapTier;
  readonly #places: Places = new Places();
  #settings: ValueSettings;
  #custom: Exclude<Codec<unknown>, string> | undefined;
  /** Whether readers share what is stored. A custom codec's `decode` always gets a copy. */
  #sharesStored: boolean = false;
  #freezesShared: boolean = true;

  constructor(compact: CompactCodec, heap: HeapTier, settings: ValueSettings) {
    this.#compact = compact;
    this.#heap = heap;
    this.#settings = settings;
    this.configure(settings);
  }

  /** Whether the codec is one of ours, which store a string as it is and decode with no outside code. */
  get isBuiltIn(): boolean {
    return this.#custom === undefined;
  }

  /** Whether a Buffer is sure to come back as a Buffer. */
  get keepsBuffers(): boolean {
    return this.#settings.codec === 'structured';
  }

  /**
   * Another reader of the same store, whose callers may share one unfrozen value, as they would
   * from a Map. The store's own readers never get that value.
   */
  sharedReader(): StoreValues {
    if (!this.keepsBuffers) return this;
    const reader = new StoreValues(this.#compact, this.#heap, { copy: false, codec: 'structured' });
    reader.#freezesShared = false;
    return reader;
  }

  /** An absent field keeps its value. */
  configure({
    copy = this.#settings.copy,
    codec = this.#settings.codec,
  }: Partial<ValueSettings>): void {
    const custom = typeof codec === 'string' ? undefined : codec;
    const sharesStored = !copy && custom === undefined;
    // What the heap tier holds was made for the other way of reading.
    const wasInUse = copy !== this.#settings.copy || codec !== this.#settings.codec;
    if (wasInUse && sharesStored !== this.#sharesStored) this.#heap.forget(this.#places);
    this.#settings = { copy, codec };
    this.#custom = custom;
    this.#sharesStored = sharesStored;
  }

  /** May run the caller's code. The payload lasts only until the next call. */
  encode(value: unknown): Encoded {
    const storable = this.#toStorable(value);
    const isContainer = typeof storable === 'object' && storable !== null;
    const payload = isContainer ? this.#compact.encode(storable) : undefined;
    return payload === undefined ? encode(storable) : { type: ValueType.Compact, payload };
  }

  /**
   * Like `encode`, but the payload stays valid after the next call. A caller's own Buffer is still
   * not copied.
   */
  encodeToKeep(value: unknown): Encoded {
    const encoded = this.encode(value);
    if (encoded.type === ValueType.Compact)
      encoded.payload = Buffer.from(encoded.payload as Buffer);
    return encoded;
  }

  /** In a form that needs nothing of this cache, and that every release reads. */
  encodePortably(value: unknown): Encoded {
    return encode(this.#toStorable(value));
  }

  /** The value for a reader. */
  decode(encoded: Encoded): unknown {
    const bytes = encoded.payload as Buffer;
    const stored =
      encoded.type === ValueType.Compact
        ? this.#compact.decode(bytes, bytes.length)
        : decode(encoded);
    return this.present(this.#sharesStored ? freezeDeeply(stored) : stored);
  }

  /**
   * What `take` would give for the key, if the heap tier can tell. It or `offer` must come just
   * before each `get`, `getAhead`, `getOrStale` and `peek` of the addon.
   */
  recall(key: string): unknown {
    return this.#heap.recall(this.#places, key);
  }

  /** For a read that is no access. */
  offer(key: string): void {
    this.#heap.offer(this.#places, key);
  }

  /** The value for a reader, of the addon's last read. */
  read(found: Found, key: string): unknown {
    return this.present(this.take(found, key));
  }

  /** The first half of `read`, which runs none of the caller's code. */
  take(found: Found, key: string): unknown {
    const type = exchange.header[0];
    if (found === undefined) return type === SAME_SERIAL ? this.#heap.confirm() : undefined;
    const wait = exchange.header[3];
    if (type < ValueType.Bytes && wait === NOT_FOR_HEAP) return found;
    return this.#make(found, key, type, wait);
  }

  /** The second half. */
  present(stored: unknown): unknown {
    if (this.#custom === undefined || stored === undefined) return stored;
    const value = this.#custom.decode(stored);
    return this.#settings.copy ? value : freezeDeeply(value);
  }

  /** Makes the value for each of several readers, from what `take` gave. */
  copierOf(stored: unknown): () => unknown {
    const encoded = encode(stored);
    return () => this.decode(encoded);
  }

  #toStorable(value: unknown): unknown {
    // `undefined` bypasses a custom codec, so that it is always refused as a value.
    if (this.#custom !== undefined && value !== undefined) return this.#custom.encode(value);
    return this.#settings.codec === 'json' ? throughJson(value) : value;
  }

  #make(found: Exclude<Found, undefined>, key: string, type: number, wait: number): unknown {
    if (typeof found === 'number') return found;
    const length = typeof found === 'string' ? found.length : exchange.header[1];
    if (type < ValueType.Bytes) {
      // Type 1 is UTF-16, which takes two bytes a character.
      const bytes = STRING_HEADER_BYTES + length * (1 + type);
      if (this.#heap.wants(wait, bytes, found as string))
        this.#heap.keepShared(this.#places, key, found, bytes);
      return found;
    }

    const value =
      typeof found === 'string'
        ? decode({ type: ValueType.Json, payload: found })
        : type === ValueType.Compact
          ? this.#compact.decode(found ?? exchange.bytes, length)
          : fromBytes(found, type, length);
    if (type === ValueType.Bytes) return value;
    const mayKeep = wait !== NOT_FOR_HEAP;
    if (this.#sharesStored) {
      if (this.#freezesShared) freezeDeeply(value);
      if (mayKeep && this.#heap.wants(wait, length))
        this.#heap.keepShared(this.#places, key, value, weigh(value));
      return value;
    }
    // Only plain data can be copied faster than it is decoded.
    if (type === ValueType.Structured || !mayKeep || !this.#heap.wants(wait, length)) return value;
    const template = makeTemplate(value);
    this.#heap.keepToCopy(this.#places, key, template.source, template.bytes);
    return template.copy();
  }
}
