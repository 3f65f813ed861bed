/**
 * What commands on keys use of a store. Inside a `FrozenTime` they get a `FrozenEntries` instead.
 */
export interface Entries {
  get(key: string): unknown;
  has(key: string): boolean;
  remainingTtl(key: string): number | undefined;
  set(key: string, value: unknown, options?: { ttl?: number }): unknown;
  setMany(pairs: readonly (readonly [string, unknown])[]): unknown;
  add(key: string, value: unknown, options?: { ttl?: number }): boolean;
  update(key: string, change: (current: unknown) => unknown, options?: { ttl?: number }): unknown;
  touch(key: string, options: { ttl: number }): boolean;
  delete(key: string): boolean;
  clear(): void;
}
