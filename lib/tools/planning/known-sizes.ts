import { hashKey } from '../../model/curves/key-hash';
import type { Request } from './request';

const PLACES = 2 ** 21;
const LARGEST_SIZE = 2 ** 32 - 1;

/** Many traces give a size only when a key is written. This remembers the latest, in fixed memory. */
export class KnownSizes {
  readonly #hashes: Int32Array = new Int32Array(PLACES);
  readonly #sizes: Uint32Array = new Uint32Array(PLACES);

  complete(request: Request): void {
    const hash = hashKey(request.key) ^ Math.imul(request.tenant, 0x9e3779b1);
    const place = hash & (PLACES - 1);
    if (request.size > 0)
      [this.#hashes[place], this.#sizes[place]] = [hash, Math.min(request.size, LARGEST_SIZE)];
    else if (this.#hashes[place] === hash) request.size = this.#sizes[place];
  }
}
