// Any value that structuredClone takes, and a few that it damages:
//
//   | V8's header | the value | its extras, if it has any |
//
// A reader that knows nothing of extras stops after the value, and loses only what they hold.
import { isGuestRealm } from '../base/realm';
import { type Extra, restore, withoutGetters } from './extras';
import { refusalOf } from './refusal';
import { findExtras } from './find-extras';
import { Reader, Writer, usesV8 } from './v8-format';
import { ScriptReader } from './v8-script/reader';

function read(reader: Reader, bytes: Buffer): unknown {
  const value: unknown = reader.readValue();
  if (reader.position < bytes.length) return restore(value, reader.readValue() as Extra[]);
  return isGuestRealm ? restore(value, []) : value;
}

export function readStructured(bytes: Buffer): unknown {
  try {
    return read(new Reader(bytes), bytes);
  } catch (error) {
    if (!usesV8) throw error;
    // Node.js 20 writes an Error's cause before its stack, which later releases of V8 refuse.
    return read(new ScriptReader(bytes), bytes);
  }
}

function write(value: unknown, mayHaveGetters: boolean = true): Buffer {
  const writer = new Writer();
  writer.writeValue(value);
  const extras = findExtras(value);
  if (extras.length === 0) return writer.releaseBuffer();
  // An extra must name the very object that V8 met, but a getter may make a new one each time.
  if (mayHaveGetters && findExtras(value).some(([object], at) => object !== extras[at]?.[0]))
    return write(withoutGetters(value), false);
  writer.writeValue(extras);
  return writer.releaseBuffer();
}

/** Reads the value back once, because V8 writes some values that it then refuses. */
export function writeStructured(value: unknown): Buffer {
  try {
    if (Buffer.isBuffer(value)) throw new Error('It only poses as a Buffer.');
    const bytes = write(value);
    read(new Reader(bytes), bytes);
    return bytes;
  } catch (cause) {
    throw refusalOf(value, cause);
  }
}
