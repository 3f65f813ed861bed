// Any value that structuredClone takes, in V8's own format. Later versions of V8 read it too.
import { isMap, isNativeError, isSet } from 'node:util/types';
import { Deserializer, Serializer } from 'node:v8';
import { describe, typeError } from '../base/errors';

/** V8 writes deeper values than it can read back; this leaves a reader most of its stack. */
const MAX_NESTING = 1000;

// A view is stored by its place here, so only append.
const VIEWS = [
  'Buffer',
  'DataView',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float32Array',
  'Float64Array',
  'BigUint64Array',
  'BigInt64Array',
  'Float16Array',
];

type ViewConstructor = new (buffer: ArrayBuffer) => ArrayBufferView;

// V8 alone would turn a Buffer into a Uint8Array and store the whole pool behind it.
class Writer extends Serializer {
  declare _setTreatArrayBufferViewsAsHostObjects: (flag: boolean) => void;

  _getDataCloneError(message: string): Error {
    return new Error(message);
  }

  _writeHostObject(view: object): void {
    if (!ArrayBuffer.isView(view)) throw new Error('It holds an object that belongs to Node.js.');
    const name = Buffer.isBuffer(view)
      ? 'Buffer'
      : Object.prototype.toString.call(view).slice(8, -1);
    const { buffer, byteOffset, byteLength } = view;
    const isWhole = byteLength === buffer.byteLength && buffer instanceof ArrayBuffer;
    this.writeUint32(VIEWS.indexOf(name));
    this.writeValue(
      isWhole ? buffer : new Uint8Array(buffer, byteOffset, byteLength).slice().buffer,
    );
  }
}

class Reader extends Deserializer {
  _readHostObject(): ArrayBufferView {
    const name = VIEWS[this.readUint32()];
    const buffer = this.readValue() as ArrayBuffer;
    if (name === 'Buffer') return Buffer.from(buffer);
    return new (Reflect.get(globalThis, name) as ViewConstructor)(buffer);
  }
}

export function readStructured(bytes: Buffer): unknown {
  const reader = new Reader(bytes);
  reader.readHeader();
  return reader.readValue();
}

function childrenOf(value: object): Iterable<unknown> {
  if (isMap(value)) return [...value].flat();
  if (isSet(value)) return value;
  return isNativeError(value) ? [value.cause] : Object.values(value);
}

// Walks a copy that is then thrown away, so an object can be marked as seen by sealing it.
function checkNesting(copy: unknown, depth: number): void {
  if (typeof copy !== 'object' || !Object.isExtensible(copy) || ArrayBuffer.isView(copy)) return;
  if (depth > MAX_NESTING) throw new RangeError();
  for (const child of childrenOf(Object.preventExtensions(copy as object)))
    checkNesting(child, depth + 1);
}

function reasonFor(cause: unknown): string {
  if (!(cause instanceof Error)) return `It threw ${describe(cause)}.`;
  const isTooDeep = cause instanceof RangeError && /^$|call stack/.test(cause.message);
  if (isTooDeep) return `It is nested deeper than the limit of ${MAX_NESTING} levels.`;
  if (!cause.message.startsWith('Unable to deserialize')) return cause.message.slice(0, 200);
  return `It could not be read back, or is nested deeper than ${MAX_NESTING} levels.`;
}

/** Reads the value back once, because V8 writes some values that it then refuses. */
export function writeStructured(value: unknown): Buffer {
  try {
    if (Buffer.isBuffer(value)) throw new Error('It only poses as a Buffer.');
    const writer = new Writer();
    writer._setTreatArrayBufferViewsAsHostObjects(true);
    writer.writeHeader();
    writer.writeValue(value);
    const bytes = writer.releaseBuffer();
    const copy = readStructured(bytes);
    // Each level takes at least a byte.
    if (bytes.length > MAX_NESTING) checkNesting(copy, 1);
    return bytes;
  } catch (cause) {
    throw typeError(
      'ERR_TIERCACHE_INVALID_VALUE',
      `The value cannot be stored. ${reasonFor(cause)} Store only data: primitives, objects, arrays, Dates, Maps, Sets and bytes.`,
      { cause },
    );
  }
}
