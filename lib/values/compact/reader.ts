// Turns compact bytes into a value. Damaged bytes throw, after work in proportion to their length.
import { typeError } from '../../base/errors';
import { type Builder, type Source, build } from './builders';
import { Limit, Tag, type TextBuffer } from './format';

/**
 * Short strings are cut from one string of up to this many bytes, because a call into Node.js for
 * each would cost more than the rest of decoding. A short string can keep that whole string alive.
 */
export const WINDOW_BYTES = 256;

const NO_BYTES = Buffer.alloc(0) as TextBuffer;

export function refuseBytes(): never {
  throw typeError('ERR_TIERCACHE_INVALID_VALUE', 'The stored value is damaged. Delete the key.');
}

export class Reader implements Source {
  readonly #builderOf: (shape: number) => Builder;
  #bytes: TextBuffer = NO_BYTES;
  #at: number = 0;
  #end: number = 0;
  #depth: number = 0;
  /** Each item takes a byte at least, so all the counts together cannot exceed the length. */
  #itemsLeft: number = 0;
  #window: string = '';
  #windowStart: number = 0;
  #windowEnd: number = 0;

  constructor(builderOf: (shape: number) => Builder) {
    this.#builderOf = builderOf;
  }

  /** The names of a shape, as the cache's table holds it. */
  static namesOf(shape: Buffer): string[] {
    const reader = new Reader(refuseBytes);
    reader.#begin(shape, shape.length);
    if (shape[reader.#at++] !== Tag.Names) refuseBytes();
    const names = reader.#names();
    return reader.#at === shape.length ? names : refuseBytes();
  }

  read(bytes: Buffer, length: number): unknown {
    this.#begin(bytes, length);
    try {
      const value = this.value();
      return this.#at === length ? value : refuseBytes();
    } finally {
      this.#bytes = NO_BYTES;
    }
  }

  // This is small, so that V8 inlines it into builders.
  value(): unknown {
    const tag: Tag = this.#bytes[this.#at++];
    return tag < Tag.FirstSmallInteger ? this.#shortString(tag) : this.#other(tag);
  }

  #begin(bytes: Buffer, length: number): void {
    if (length > bytes.length) refuseBytes();
    this.#bytes = bytes as TextBuffer;
    this.#at = this.#depth = this.#windowEnd = 0;
    this.#end = this.#itemsLeft = length;
  }

  #other(tag: Tag): unknown {
    if (tag >= Tag.FirstShape) {
      const builder = this.#builderOf(((tag - Tag.FirstShape) << 8) | this.#bytes[this.#at++]);
      this.#descend();
      const object = builder(this);
      this.#depth--;
      return object;
    }
    if (tag < Tag.FirstShortArray) return tag - Tag.FirstSmallInteger;
    if (tag < Tag.Null) return this.#array(tag - Tag.FirstShortArray);
    switch (tag) {
      case Tag.Null:
        return null;
      case Tag.Undefined:
        return undefined;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Uint16:
        return this.#uint16();
      case Tag.Int32:
        return this.#int32();
      case Tag.ShortHundredths:
        return this.#uint16() / 100;
      case Tag.Hundredths:
        return this.#int32() / 100;
      case Tag.Float64:
        return this.#bytes.readDoubleLE(this.#take(8));
      case Tag.Date:
        return new Date(this.#bytes.readDoubleLE(this.#take(8)));
      case Tag.Latin1:
        return this.#bytes.latin1Slice(this.#take(this.#int32()), this.#at);
      case Tag.ShortUtf16:
        return this.#bytes.ucs2Slice(this.#take(2 * this.#bytes[this.#at++]), this.#at);
      case Tag.Utf16:
        return this.#bytes.ucs2Slice(this.#take(2 * this.#int32()), this.#at);
      case Tag.Array:
        return this.#array(this.#count());
      case Tag.Names:
        return this.#namedObject();
      default:
        return refuseBytes();
    }
  }

  /** Steps over `count` bytes, and gives their start. */
  #take(count: number): number {
    const start = this.#at;
    if (!(count >= 0 && start + count <= this.#end)) refuseBytes();
    this.#at = start + count;
    return start;
  }

  #uint16(): number {
    const at = this.#take(2);
    return this.#bytes[at] | (this.#bytes[at + 1] << 8);
  }

  #int32(): number {
    const bytes = this.#bytes;
    const at = this.#take(4);
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  #shortString(length: number): string {
    const start = this.#at;
    const end = (this.#at = start + length);
    if (end > this.#windowEnd) this.#moveWindow(start);
    return this.#window.slice(start - this.#windowStart, end - this.#windowStart);
  }

  #moveWindow(start: number): void {
    if (this.#at > this.#end) refuseBytes();
    this.#windowStart = start;
    this.#windowEnd = Math.min(start + WINDOW_BYTES, this.#end);
    this.#window = this.#bytes.latin1Slice(start, this.#windowEnd);
  }

  #descend(): void {
    if (++this.#depth > Limit.Depth || this.#at > this.#end) refuseBytes();
  }

  #count(): number {
    const tag: Tag = this.#bytes[this.#at++];
    if (tag >= Tag.FirstSmallInteger && tag < Tag.FirstShortArray)
      return tag - Tag.FirstSmallInteger;
    if (tag === Tag.Uint16) return this.#uint16();
    return tag === Tag.Int32 ? this.#int32() >>> 0 : refuseBytes();
  }

  #array(length: number): unknown[] {
    if ((this.#itemsLeft -= length) < 0) refuseBytes();
    this.#descend();
    const array = new Array<unknown>(length);
    for (let at = 0; at < length; at++) array[at] = this.value();
    this.#depth--;
    return array;
  }

  #names(): string[] {
    const names = this.#array(this.#count());
    // Only strings may become part of a builder.
    return names.every((name) => typeof name === 'string') ? names : refuseBytes();
  }

  #namedObject(): object {
    const names = this.#names();
    this.#descend();
    const object = build(names, this);
    this.#depth--;
    return object;
  }
}
