// The options of a store's methods. The package does not export these names.

export type SetOptions = {
  /** How long the entry lives, in milliseconds. 0 means for ever. The store's by default. */
  ttl?: number | undefined;
  /** What a miss on it costs, in any one unit, for policies such as `'gdsf'`. 1 by default. */
  cost?: number | undefined;
  /** Labels for `deleteTags`: up to 128, each of 1 to 1,024 bytes. None by default. */
  tags?: readonly string[] | undefined;
};

export type UpdateOptions = {
  /** A new lifetime, in milliseconds. 0 means for ever. By default a present entry keeps its own. */
  ttl?: number | undefined;
};

export type KeyRange = {
  /** Only keys that start with this. All keys by default. */
  prefix?: string | undefined;
  /** Only this key and later ones. From the first by default. It needs an `ordered` store. */
  from?: string | undefined;
  /** Only keys before this one. To the last by default. It needs an `ordered` store. */
  to?: string | undefined;
  /** Gives the last key first. `false` by default. It needs an `ordered` store. */
  reverse?: boolean | undefined;
};
