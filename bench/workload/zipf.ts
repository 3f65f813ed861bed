import { type Random, permutation, seededRandom } from './random';

/**
 * Keys whose popularity follows Zipf's law. Ranks are scattered over the key numbers, so that
 * loading the keys in order does not put the hot ones side by side in memory.
 */
export class ZipfKeys {
  readonly #random: Random;
  readonly #keyByRank: Int32Array;
  readonly #cumulative: Float64Array;
  /** For each equal step of probability, the rank at which a search can start. */
  readonly #guide: Int32Array;

  constructor(keys: number, skew: number, seed: number = 1) {
    this.#random = seededRandom(seed);
    this.#keyByRank = permutation(keys, this.#random);
    const weights = new Float64Array(keys);
    let total = 0;
    for (let rank = 0; rank < keys; rank++) weights[rank] = total += (rank + 1) ** -skew;
    this.#cumulative = weights.map((weight) => weight / total);
    this.#guide = new Int32Array(keys);
    for (let step = 0, rank = 0; step < keys; this.#guide[step++] = rank) {
      while (this.#cumulative[rank] <= step / keys) rank++;
    }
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
    const ids = this.drawRanks(count);
    for (let at = 0; at < count; at++) ids[at] = this.#keyByRank[ids[at]];
    return ids;
  }

  /** 0 is the most popular. */
  drawRanks(count: number): Int32Array {
    const ranks = new Int32Array(count);
    for (let at = 0; at < count; at++) ranks[at] = this.#rankAt(this.#random());
    return ranks;
  }

  #rankAt(quantile: number): number {
    let rank = this.#guide[Math.floor(quantile * this.#guide.length)];
    while (this.#cumulative[rank] <= quantile) rank++;
    return rank;
  }
}
