import type { Bytes } from './bytes';

const EMPTY: Buffer = Buffer.alloc(0);

/** Collects pieces outside the JavaScript heap, in linear time and space however small they are. */
export class ByteQueue {
  length: number = 0;
  #buffer: Buffer = EMPTY;

  append(bytes: Bytes): void {
    const needed = this.length + bytes.length;
    if (needed > this.#buffer.length) {
      const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.#buffer.length));
      this.#buffer.copy(larger, 0, 0, this.length);
      this.#buffer = larger;
    }
    this.length += this.#buffer.write(bytes, this.length, 'latin1');
  }

  /** Empties the queue. */
  take(): Buffer {
    const all = this.#buffer.subarray(0, this.length);
    this.#buffer = EMPTY;
    this.length = 0;
    return all;
  }
}
