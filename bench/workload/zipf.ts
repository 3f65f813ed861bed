import { type Random, permutation, seededRandom } from './random';

/**
 * Keys whose popularity follows Zipf's law. Ranks are scattered over the key numbers, so that
 * loading the keys in order does not put the hot ones side by side in memory.
 */
export class ZipfKeys {
  readonly #random: Random;
  readonly #keyByRank: Int32Array;
  readonly #cumulative: Float64Array;

  constructor(keys: number, skew: number, seed: number = 1) {
    this.#random = seededRandom(seed);
    this.#keyByRank = permutation(keys, this.#random);
    const weights = new Float64Array(keys);
    let total = 0;
    for (let rank = 0; rank < keys; rank++) weights[rank] = total += (rank + 1) ** -skew;
    this.#cumulative = weights.map((weight) => weight / total);
  }

  /** The share of requests that go to the `count` most popular keys. */
  massOfTop(count: number): number {
    return count < 1
      ? 0
      : this.#cumulative[Math.min(Math.floor(count), this.#cumulative.length) - 1];
  }

  /** Makes the coldest key the hottest, and so on. */
  reverse(): void {
    this.#keyByRank.reverse();
  }

  /** The key numbers of `count` requests, drawn ahead so that drawing is never timed. */
  draw(count: number): Int32Array {
    return new Int32Array(count).map(() => this.#keyByRank[this.#rankAt(this.#random())]);
  }

  #rankAt(quantile: number): number {
    let low = 0;
    let high = this.#cumulative.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#cumulative[middle] > quantile) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
