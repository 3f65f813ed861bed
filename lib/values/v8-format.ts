// V8's own format, which later versions of V8 read too, with typed arrays as host objects.
import { isArrayBuffer } from 'node:util/types';
import { Deserializer, Serializer } from 'node:v8';
import { adopt, isGuestRealm } from '../base/realm';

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
export class Writer extends Serializer {
  declare _setTreatArrayBufferViewsAsHostObjects: (flag: boolean) => void;

  constructor() {
    super();
    this._setTreatArrayBufferViewsAsHostObjects(true);
    this.writeHeader();
  }

  // V8's own message would quote the source of a function.
  _getDataCloneError(): Error {
    return new Error('It holds something that is not data.');
  }

  _writeHostObject(view: object): void {
    if (!ArrayBuffer.isView(view)) throw new Error('It holds an object that belongs to Node.js.');
    const name = Buffer.isBuffer(view)
      ? 'Buffer'
      : Object.prototype.toString.call(view).slice(8, -1);
    const { buffer, byteOffset, byteLength } = view;
    const isWhole = byteLength === buffer.byteLength && isArrayBuffer(buffer);
    this.writeUint32(VIEWS.indexOf(name));
    this.writeValue(
      isWhole ? buffer : new Uint8Array(buffer, byteOffset, byteLength).slice().buffer,
    );
  }
}

export class Reader extends Deserializer {
  // It gives the offset at which the bytes start.
  declare _readRawBytes: (length: number) => number;

  constructor(bytes: Buffer) {
    super(bytes);
    this.readHeader();
  }

  get position(): number {
    return this._readRawBytes(0);
  }

  _readHostObject(): ArrayBufferView {
    const name = VIEWS[this.readUint32()];
    const buffer = this.readValue() as ArrayBuffer;
    if (isGuestRealm) adopt(buffer);
    if (name === 'Buffer') return Buffer.from(buffer);
    return new (Reflect.get(globalThis, name) as ViewConstructor)(buffer);
  }
}

/** Whether V8 both writes the value and reads it back. */
export function survives(value: unknown): boolean {
  try {
    const writer = new Writer();
    writer.writeValue(value);
    new Reader(writer.releaseBuffer()).readValue();
    return true;
  } catch {
    return false;
  }
}
