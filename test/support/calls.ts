/** One legal call of each method that takes a key or a prefix. */
export const KEY_CALLS = {
  get: (store, key) => store.get(key),
  peek: (store, key) => store.peek(key),
  has: (store, key) => store.has(key),
  getInto: (store, key) => store.getInto(key, Buffer.alloc(8)),
  getMany: (store, key) => store.getMany([key]),
  remainingTtl: (store, key) => store.remainingTtl(key),
  set: (store, key) => store.set(key, 'value'),
  'set with options': (store, key) => store.set(key, {}, { ttl: 60_000 }),
  setMany: (store, key) => store.setMany([[key, 'value']]),
  add: (store, key) => store.add(key, 'value'),
  increment: (store, key) => store.increment(key),
  touch: (store, key) => store.touch(key),
  take: (store, key) => store.take(key),
  update: (store, key) => store.update(key, () => 'value'),
  delete: (store, key) => store.delete(key),
  deletePrefix: (store, key) => store.deletePrefix(key),
};

/** One call of each method that takes a value and options. */
export const WRITE_CALLS = {
  set: (store, key, value, options?) => store.set(key, value, options),
  setMany: (store, key, value, options?) => store.setMany([[key, value]], options),
  add: (store, key, value, options?) => store.add(key, value, options),
};
