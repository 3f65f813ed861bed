// Programs that compile against version 0.1.0, and so have to compile for good.
import {
  type FetchOptions,
  type Loader,
  type Store,
  type Tenant,
  TierCache,
  TierCacheError,
} from 'tiercache';
import type { RedisTier } from 'tiercache/redis';

interface User {
  id: number;
  email?: string;
  roles: string[];
}
declare const users: Tenant<User>;
declare const remote: RedisTier<User>;
declare const loadUser: Loader<User>;
const untyped = new TierCache();
const options: FetchOptions = { ttl: 5, staleWhileRevalidate: 5, lease: 5 };

export const doubled: number = (options.ttl ?? 0) * 2;
export const widened: [Store, Store<unknown>, Tenant, Store<{ id: number }>, RedisTier, TierCache] =
  [users, users, users, users, remote, new TierCache<User>()];
export const wideLoader: Loader<unknown> = loadUser;
export const called = loadUser('7', { signal: AbortSignal.abort() });
export const bound: (key: string, load: Loader<User>) => Promise<User> = users.fetch.bind(users);
export const forwarded = (
  ...args: Parameters<Store<User>['fetch']>
): ReturnType<Store<User>['fetch']> => users.fetch(...args);
export interface OwnOptions extends FetchOptions {
  ttl: number;
}

export async function results() {
  const user: User = await users.fetch('7', loadUser, options);
  const fromRedis: User = await remote.fetch('7', loadUser, options);
  await untyped.fetch('7', loadUser, options);
  await untyped.fetch('7', (key: string, context: { signal: AbortSignal }) => [key, context]);
  // A typed store gives its own type, whatever the loader's is.
  const { email } = await users.fetch('7', () => ({ id: 7, roles: [] }));
  const roles = (await users.fetch('7', (key) => JSON.parse(key))).roles.map((role) => role);
  const { id } = await users.fetch('7', () => Promise.reject(new Error()));
  const isOther = (await new TierCache<string>().fetch('7', () => 'a')) === 'b';
  const { anything } = await new TierCache<any>().fetch('7', () => 1);
  return [user, fromRedis, email, roles, id, isOther, anything];
}

export async function generic<V>(store: Store<V>, load: Loader<V>): Promise<V[]> {
  return [
    await store.fetch('key', load, options),
    await store.fetch('key', async (key, context) => load(key, context)),
  ];
}

export class Logged<V> extends TierCache<V> {
  override fetch(key: string, load: Loader<V>, given?: FetchOptions): Promise<V> {
    return super.fetch(key, load, given);
  }
  override set(key: string, value: V, given?: { ttl?: number; cost?: number }): this {
    return super.set(key, value, given);
  }
}

export class Plain extends TierCache {
  override async fetch(key: string, load: Loader<unknown>, given?: FetchOptions): Promise<unknown> {
    return await super.fetch(key, load, given);
  }
}

export const own: {
  fetch(key: string, load: Loader<User>, options?: FetchOptions): Promise<User>;
} = users;
export const mock: Pick<Store<User>, 'fetch'> = {
  fetch: async (key: string, load: Loader<User>) => load(key, { signal: AbortSignal.abort() }),
};

const signal = AbortSignal.abort();
const known = new Map<string, User>();
export const unannotated: [
  Pick<Store<User>, 'fetch'>,
  Pick<RedisTier<User>, 'fetch'>,
  Pick<TierCache, 'fetch'>,
  Pick<TierCache, 'fetch'>,
  Pick<Store<User>, 'fetch'>,
] = [
  {
    async fetch(key, load, given) {
      const user = known.get(key) ?? (await load(key, { signal }));
      if ((given?.ttl ?? 0) > 0) known.set(key, user);
      return user;
    },
  },
  { fetch: async (key, load) => load(key, { signal }) },
  { fetch: async (key, load) => load(key.trim(), { signal }) },
  { fetch: async (key) => key },
  { fetch: (...args) => users.fetch(...args) },
];
export const withState: Pick<Store<User>, 'fetch'> & { asked: string[] } = {
  asked: [],
  async fetch(key, load) {
    this.asked.push(key);
    return load(key, { signal });
  },
};
export function wrap<V>(store: Store<V>): Pick<Store<V>, 'fetch'> {
  return { fetch: (key, load, given) => store.fetch(`app:${key}`, load, given) };
}
users.fetch = async (key, load) => load(key, { signal });

export const either = (store: Store<User> | RedisTier<User>): Promise<User> =>
  store.fetch('7', loadUser, options);

export class OwnError extends TierCacheError {
  override readonly code: string = 'OWN';
}
const error = new TierCacheError('X', 'm');
export const codes: [boolean, string, TierCacheError] = [
  error.code === 'ENOENT',
  error.code,
  new TierCacheError(String(1), 'm'),
];
