// Plain data without its field names, which the cache stores once for each shape of object.
import { Reader } from './reader';
import { ShapeBuilders } from './shape-builders';
import { ShapeNumbers } from './shape-numbers';
import { Writer } from './writer';

/**
 * Encodes and decodes compact values. Their bytes are valid only in the cache that they were made
 * for.
 */
export class CompactCodec {
  readonly #numbers: ShapeNumbers;
  readonly #reader: Reader;
  #idleWriter?: Writer;

  constructor(cache: number) {
    const builders = new ShapeBuilders(cache);
    this.#numbers = new ShapeNumbers(cache);
    this.#reader = new Reader((shape) => builders.of(shape));
  }

  /** Undefined unless it is plain data that would come back exactly. The bytes last until the next call. */
  encode(value: unknown): Uint8Array | undefined {
    // A getter may store another value meanwhile, which then gets a writer of its own.
    const writer = this.#idleWriter ?? new Writer(this.#numbers);
    this.#idleWriter = undefined;
    const bytes = writer.write(value);
    this.#idleWriter = writer;
    return bytes;
  }

  /**
   * Decodes the first `length` of `bytes`. They may lie in the exchange, which decoding does not
   * overwrite.
   */
  decode(bytes: Buffer, length: number): unknown {
    return this.#reader.read(bytes, length);
  }
}
