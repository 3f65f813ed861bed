/* eslint-disable @typescript-eslint/no-explicit-any -- a codec's stored form is the user's own */

/**
 * How values are stored. `'structured'` keeps what `structuredClone` would. `'json'` gives what
 * `JSON.parse(JSON.stringify(value))` would. An object's `encode` returns anything storable, from
 * which its `decode` makes the value again.
 */
export type Codec<V> =
  'structured' | 'json' | { encode(value: V): unknown; decode(stored: any): V };
