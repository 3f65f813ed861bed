// Writes V8's format without V8, so that Node.js reads the bytes as if it had written them.
import * as types from 'node:util/types';
import { webExtraOf } from '../extras';
import { kindOf } from '../graph';
import { isObject } from '../plain';
import { isLatin1 } from '../latin1';
import { writeView } from '../views';
import { ERROR_CLASSES, ErrorTag, REGEXP_FLAGS, Tag, VERSION } from './tags';

const FIRST_BYTES = 256;
const BIGINT_WORD_DIGITS = 16;

function refuse(): never {
  throw new Error('It holds something that is not data.');
}

function hasNativeMember(prototype: object): boolean {
  return Object.values(Object.getOwnPropertyDescriptors(prototype)).some(({ value, get }) => {
    const member: unknown = get ?? value;
    return (
      typeof member === 'function' &&
      /\{\s*\[native code\]\s*\}$/.test(Function.prototype.toString.call(member))
    );
  });
}

/**
 * Whether the runtime keeps the object's state out of sight, as for a Promise or a Blob. No
 * reflection shows that, but such a class names itself with a tag and has native methods.
 */
function isOpaque(object: object): boolean {
  if (!(Symbol.toStringTag in object) || webExtraOf(object) !== undefined) return false;
  for (let at = Object.getPrototypeOf(object); at !== null; at = Object.getPrototypeOf(at))
    if (Object.hasOwn(at, Symbol.toStringTag) && hasNativeMember(at)) return true;
  return false;
}

export class ScriptWriter {
  #bytes: Buffer = Buffer.allocUnsafe(FIRST_BYTES);
  #at: number = 0;
  readonly #numbers: Map<object, number> = new Map();

  constructor() {
    this.#tagged(Tag.Version, VERSION);
  }

  releaseBuffer(): Buffer {
    return this.#bytes.subarray(0, this.#at);
  }

  writeUint32(value: number): void {
    let rest = value >>> 0;
    for (; rest >= 0x80; rest >>>= 7) this.#byte((rest & 0x7f) | 0x80);
    this.#byte(rest);
  }

  writeValue(value: unknown): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') this.#number(value);
    else if (typeof value === 'boolean') this.#byte(value ? Tag.True : Tag.False);
    else if (typeof value === 'bigint') this.#bigInt(Tag.BigInt, value);
    else if (value === undefined) this.#byte(Tag.Undefined);
    else if (value === null) this.#byte(Tag.Null);
    else if (isObject(value) && !types.isProxy(value)) this.#object(value);
    else refuse();
  }

  #object(object: object): void {
    const number = this.#numbers.get(object);
    if (number !== undefined) return this.#tagged(Tag.Reference, number);
    this.#numbers.set(object, this.#numbers.size);
    switch (kindOf(object)) {
      case 'fields':
        if (Array.isArray(object)) return this.#array(object);
        if (isOpaque(object)) refuse();
        this.#byte(Tag.Object);
        return this.#fields(object, Object.keys(object), Tag.ObjectEnd);
      case 'map':
        return this.#members(Tag.Map, [...Map.prototype.entries.call(object)].flat(), Tag.MapEnd);
      case 'set':
        return this.#members(Tag.Set, [...Set.prototype.values.call(object)], Tag.SetEnd);
      case 'error':
        return this.#error(object as Error);
      case 'leaf':
        return this.#leaf(object);
    }
  }

  #leaf(object: object): void {
    if (ArrayBuffer.isView(object)) {
      this.#byte(Tag.HostObject);
      writeView(this, object);
    } else if (types.isArrayBuffer(object)) {
      this.#arrayBuffer(object);
    } else if (types.isDate(object)) {
      this.#double(Tag.Date, Date.prototype.getTime.call(object));
    } else if (types.isRegExp(object)) {
      const { source, flags } = new RegExp(object);
      this.#byte(Tag.RegExp);
      this.#string(source);
      this.writeUint32(
        [...flags].reduce((bits, one) => bits | (1 << REGEXP_FLAGS.indexOf(one)), 0),
      );
    } else if (types.isStringObject(object)) {
      this.#byte(Tag.BoxedString);
      this.#string(String.prototype.valueOf.call(object));
    } else if (types.isNumberObject(object)) {
      this.#double(Tag.BoxedNumber, Number.prototype.valueOf.call(object));
    } else if (types.isBooleanObject(object)) {
      this.#byte(Boolean.prototype.valueOf.call(object) ? Tag.BoxedTrue : Tag.BoxedFalse);
    } else if (types.isBigIntObject(object)) {
      this.#bigInt(Tag.BoxedBigInt, BigInt.prototype.valueOf.call(object));
    } else {
      refuse();
    }
  }

  #reserve(count: number): void {
    if (this.#at + count <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.max(2 * this.#bytes.length, this.#at + count));
    this.#bytes.copy(larger, 0, 0, this.#at);
    this.#bytes = larger;
  }

  #byte(byte: number): void {
    this.#reserve(1);
    this.#bytes[this.#at++] = byte;
  }

  #raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#at);
    this.#at += bytes.length;
  }

  #tagged(tag: Tag, count: number): void {
    this.#byte(tag);
    this.writeUint32(count);
  }

  #number(value: number): void {
    if (Object.is(value | 0, value)) this.#tagged(Tag.Int32, (value << 1) ^ (value >> 31));
    else this.#double(Tag.Double, value);
  }

  #double(tag: Tag, value: number): void {
    this.#byte(tag);
    this.#reserve(8);
    this.#at = this.#bytes.writeDoubleLE(value, this.#at);
  }

  // In whole 64-bit words, and none for zero.
  #bigInt(tag: Tag, value: bigint): void {
    const hex = value === 0n ? '' : (value < 0n ? -value : value).toString(16);
    const digits = BIGINT_WORD_DIGITS * Math.ceil(hex.length / BIGINT_WORD_DIGITS);
    const bytes = Buffer.from(hex.padStart(digits, '0'), 'hex').reverse();
    this.#tagged(tag, 2 * bytes.length + Number(value < 0n));
    this.#raw(bytes);
  }

  #string(text: string): void {
    const isNarrow = isLatin1(text);
    const length = isNarrow ? text.length : 2 * text.length;
    this.#tagged(isNarrow ? Tag.Latin1 : Tag.Utf16, length);
    this.#reserve(length);
    this.#at += this.#bytes.write(text, this.#at, length, isNarrow ? 'latin1' : 'utf16le');
  }

  #arrayBuffer(buffer: ArrayBuffer & { resizable?: boolean; maxByteLength?: number }): void {
    this.#tagged(buffer.resizable ? Tag.ResizableArrayBuffer : Tag.ArrayBuffer, buffer.byteLength);
    if (buffer.resizable) this.writeUint32(buffer.maxByteLength as number);
    this.#raw(new Uint8Array(buffer));
  }

  #fields(object: object, names: readonly string[], end: Tag): void {
    let count = 0;
    for (const name of names) {
      // A getter may have deleted it.
      if (!Object.hasOwn(object, name)) continue;
      this.#string(name);
      this.writeValue(Reflect.get(object, name));
      count++;
    }
    this.#tagged(end, count);
  }

  #array(array: readonly unknown[]): void {
    const { length } = array;
    // Indices are listed first and in order, so the last is in its place only if none is missing.
    const names = Object.keys(array);
    const items = names[length - 1] === String(length - 1) ? length : 0;
    const isDense = items === length;
    this.#tagged(isDense ? Tag.DenseArray : Tag.SparseArray, length);
    for (let at = 0; at < items; at++) this.writeValue(array[at]);
    this.#fields(array, names.slice(items), isDense ? Tag.DenseArrayEnd : Tag.SparseArrayEnd);
    this.writeUint32(length);
  }

  #members(begin: Tag, members: readonly unknown[], end: Tag): void {
    this.#byte(begin);
    for (const member of members) this.writeValue(member);
    this.#tagged(end, members.length);
  }

  // Later releases of V8 read the parts in this order only.
  #error(error: Error): void {
    const message = Object.getOwnPropertyDescriptor(error, 'message');
    const cause = Object.getOwnPropertyDescriptor(error, 'cause');
    const { name, stack } = error;
    this.#byte(Tag.Error);
    for (const [tag, type] of ERROR_CLASSES) if (type.name === name) this.#byte(tag);
    if (message && 'value' in message) {
      this.#byte(ErrorTag.Message);
      this.#string(String(message.value));
    }
    if (typeof stack === 'string') {
      this.#byte(ErrorTag.Stack);
      this.#string(stack);
    }
    if (cause && 'value' in cause) {
      this.#byte(ErrorTag.Cause);
      this.writeValue(cause.value);
    }
    this.#byte(ErrorTag.End);
  }
}
