// A store for express-rate-limit that counts the requests to every worker. examples/express.mjs runs it.
export class RateLimitStore {
  #counters;
  #windowMs;

  /**
   * @param {import('tiercache').Tenant<number>} counters
   * @param {string} prefix Keeps apart the limiters that share a tenant.
   */
  constructor(counters, prefix = '') {
    this.#counters = counters;
    this.prefix = prefix;
  }

  init({ windowMs }) {
    this.#windowMs = windowMs;
  }

  get(client) {
    const hits = this.#counters.get(this.prefix + client);
    return hits === undefined ? undefined : this.#describe(client, hits);
  }

  increment(client) {
    // The lifetime applies only to a new counter, so later requests do not lengthen the window.
    const hits = this.#counters.increment(this.prefix + client, 1, { ttl: this.#windowMs });
    return this.#describe(client, hits);
  }

  decrement(client) {
    // After the window has ended, increment(key, -1) would make a counter of -1 that never expires.
    this.#counters.update(this.prefix + client, (hits) => hits && hits - 1);
  }

  resetKey(client) {
    this.#counters.delete(this.prefix + client);
  }

  #describe(client, totalHits) {
    const left = this.#counters.remainingTtl(this.prefix + client) ?? 0;
    return { totalHits, resetTime: new Date(Date.now() + left) };
  }
}
