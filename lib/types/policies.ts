// Which entries are evicted, and which stay in the fast tier.

export type PolicyName =
  | 'auto'
  | 'lru'
  | 'dlru'
  | 'adaptive'
  | 'random'
  | 'fifo'
  | 'lfu'
  | 'mru'
  | 'size'
  | 'gds'
  | 'gdsf'
  | 'lfuda'
  | 'lrfu'
  | 'lru-k'
  | 'lirs'
  | 'hyperbolic';

/** Which entries leave a full cache: a policy's name, or its name and `samples`. */
export type Policy =
  | PolicyName
  | {
      name: PolicyName;
      /** How many random entries each eviction compares, from 1 to 64. 16 by default. */
      samples?: number | undefined;
    };

/**
 * When an entry moves from the slow tier to the fast one. `'auto'` moves it once its recent hits
 * would pay for the move. The others are there to compare with.
 */
export type Placement = 'auto' | 'reuse-time' | 'naive' | 'demote-only';
