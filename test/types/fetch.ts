// The options of `fetch` that depend on the value, and `fetchMany`.
import { type FetchOptions, type Store, type Tenant, TierCache } from 'tiercache';
import type { RedisTier } from 'tiercache/redis';
import { expectTypeOf, vi } from 'vitest';

interface User {
  id: number;
  team: string;
}
declare const users: Tenant<User>;
declare function find(key: string): Promise<User | undefined>;
declare function findAll(keys: string[], signal?: AbortSignal): Promise<(User | undefined)[]>;
const cache = new TierCache();

export const widened: Store = users;

export async function options(bare: FetchOptions) {
  const status: NonNullable<FetchOptions['status']> = {};
  await users.fetch('7', find, { tagsOf: (user) => [user.team], storeIf: (user) => user.id > 0 });
  await cache.fetch('7', (key) => find(key), { tagsOf: (user) => [user.team], status });
  await users.fetch('7', find, { forceRefresh: true, status: {} });
  const outcome: 'hit' | 'stale' | 'miss' | undefined = status.outcome;

  const typed: FetchOptions<User> = { tagsOf: (user) => [user.team], storeIf: ({ id }) => id > 0 };
  for (const given of [bare, typed]) await users.fetch('7', find, given);
  await new TierCache<string>().fetch('7', () => 'a', bare);

  // @ts-expect-error Tags are a list.
  await users.fetch('7', find, { tagsOf: (user: User) => user.team });
  // @ts-expect-error The answer is not awaited.
  await users.fetch('7', find, { storeIf: async () => true });
  // @ts-expect-error The function is for another type.
  await new TierCache<string>().fetch('7', () => 'a', { storeIf: (user: User) => user.id > 0 });
  return outcome;
}

export async function batches(bare: FetchOptions, keys: readonly string[]) {
  const found: (User | undefined)[] = await users.fetchMany(
    keys,
    (missing, { signal }) => findAll(missing, signal),
    { ttl: (user) => user.id, tagsOf: (user) => [user.team] },
  );
  await users.fetchMany(keys, (missing) => findAll(missing), bare);
  await cache.fetchMany(keys, (missing) => missing, bare);

  // @ts-expect-error A key may have no value.
  const all: User[] = await users.fetchMany(keys, (missing) => findAll(missing));
  // @ts-expect-error A typed store takes no other type.
  await users.fetchMany(keys, (missing) => missing);
  // @ts-expect-error A batch has no status.
  await users.fetchMany(keys, () => [], { status: {} });
  return [found, all];
}

export function generic<V>(store: Store<V>, load: () => V[], given: FetchOptions<V>) {
  return [store.fetchMany(['a'], load, given), store.fetch('a', () => load()[0], given)];
}

// Both classes take these methods from an interface, which must work as if they were their own.
export class Counted extends TierCache<User> {
  batches = 0;
  override fetchMany(...args: Parameters<Store<User>['fetchMany']>) {
    this.batches++;
    return super.fetchMany(...args);
  }
}

export async function onBoth(
  tier: RedisTier<User>,
  either: Store<User> | RedisTier<User>,
  user: User,
) {
  vi.spyOn(users, 'fetch').mockResolvedValue(user);
  vi.spyOn(tier, 'fetch').mockResolvedValue(user);
  vi.spyOn(tier, 'fetchMany').mockResolvedValue([user, undefined]);
  // @ts-expect-error A spy knows the store's type.
  vi.spyOn(tier, 'fetch').mockResolvedValue('another type');
  expectTypeOf<ReturnType<typeof tier.fetch>>().toEqualTypeOf<Promise<User>>();
  expectTypeOf(await either.fetch('7', find, { tags: ['a'] })).toEqualTypeOf<User | undefined>();
  // @ts-expect-error The loose signatures of the implementations are not published.
  await tier.fetch('7', 'not a loader');
  // @ts-expect-error The same for a store.
  await users.fetchMany(['7'], 'not a loader');
}
