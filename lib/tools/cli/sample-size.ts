// Whether a recording holds enough keys to plan from.
import { describe } from '../../base/errors';
import { formatCount } from './terminal';

// A miss ratio from n sampled keys has a standard error of up to 0.5 / sqrt(n), and more if a few
// keys get most requests. Nineteen times in twenty, 2,500 equally popular keys are thus within two
// points of the truth, and 10,000 within one.
const FEWEST_KEYS = 2500;
const AMPLE_KEYS = 10_000;

// A tenant with less than this share of the requests has little effect on a plan's hit rate.
const BUSY_SHARE = 0.1;

/** A round rate that would have sampled ample keys. */
function betterRate(rate: number, keys: number): number {
  const least = Math.min(1, (rate * AMPLE_KEYS) / Math.max(1, keys));
  const power = 10 ** Math.floor(Math.log10(least));
  return Number((Math.ceil(least / power) * power).toPrecision(1));
}

export class SampleSize {
  readonly #tenants: Map<string, { requests: number; keys: Set<number> }> = new Map();
  #requests: number = 0;

  add(tenant: string, keyHash: number): void {
    let own = this.#tenants.get(tenant);
    if (own === undefined) this.#tenants.set(tenant, (own = { requests: 0, keys: new Set() }));
    this.#requests++;
    own.requests++;
    if (own.keys.size < FEWEST_KEYS) own.keys.add(keyHash);
  }

  /** What is wrong with a sample taken at `rate`, and the remedy. Undefined if it is large enough. */
  warning(rate: number): string | undefined {
    if (this.#requests === 0) {
      const remedy = rate < 1 ? `, or with --rate ${betterRate(rate, 0)}` : '';
      return `No request was recorded. Record again while the cache is in use${remedy}.`;
    }
    // With every key recorded there is no sampling error, however few they are.
    if (rate === 1) return undefined;
    const tenants = [...this.#tenants].map(([name, { requests, keys }]) => ({
      subject: `The sample of the tenant ${describe(name)}`,
      requests,
      keys: keys.size,
    }));
    const whole = { subject: 'The sample', keys: tenants.reduce((all, { keys }) => all + keys, 0) };
    const busy = tenants.filter(({ requests }) => requests >= BUSY_SHARE * this.#requests);
    const [thinnest = whole] = busy.sort((a, b) => a.keys - b.keys);
    if (thinnest.keys >= FEWEST_KEYS) return undefined;
    const { subject, keys } = whole.keys < FEWEST_KEYS ? whole : thinnest;
    return `${subject} is too small to plan from: it has ${formatCount(keys)} of the ${formatCount(FEWEST_KEYS)} distinct keys needed. Record again with --rate ${betterRate(rate, thinnest.keys)}, or for longer.`;
  }
}
