// Lists a store's keys a batch at a time: in order from its tree, or else from the hash table.
import { native } from '../addon';
import { exchange } from '../addon/exchange';
import { checkBoolean, checkFields, refuseKey } from '../base/checks';
import { typeError } from '../base/errors';
import type { Connection } from './connection';

/** Gives the next keys, or `undefined` at the end. Some may have expired or gone since. */
export type Batches = () => readonly string[] | undefined;

interface Range {
  prefix: string | undefined;
  from: string | undefined;
  to: string | undefined;
  reverse: boolean;
}

const ORDER_OPTIONS = ['from', 'to', 'reverse'] as const;
const OPTIONS = ['prefix', ...ORDER_OPTIONS];

const lengths: Uint32Array = new Uint32Array(
  exchange.bytes.buffer,
  exchange.bytes.byteOffset,
  exchange.bytes.length / Uint32Array.BYTES_PER_ELEMENT,
);

// Under Jest, copies of this module share the addon, so each starts its scan numbers at random.
let lastScan: number = Math.floor(Math.random() * 2 ** 52);

function checkBound(value: unknown, name: string): string | undefined {
  return value === undefined || typeof value === 'string' ? value : refuseKey(value, name);
}

function inAnyOrder(connection: Connection, tenant: number, prefix: string): Batches {
  let cursor: number | undefined = 0;
  return () => {
    if (cursor === undefined) return undefined;
    const batch = native.scanKeys(connection.id, tenant, prefix, cursor);
    cursor = batch.cursor === 0 ? undefined : batch.cursor;
    return batch.keys;
  };
}

function inOrder(connection: Connection, tenant: number, range: Range): Batches {
  const { prefix, from, to, reverse } = range;
  const scan = ++lastScan;
  let last: string | undefined;
  return () => {
    const joined = native.scanRange(connection.id, tenant, scan, prefix, from, to, reverse, last);
    const count = exchange.header[1];
    if (count === 0) return undefined;
    const keys: string[] = [];
    for (let at = 0, start = 0; at < count; start += lengths[at++]) {
      keys.push(joined.slice(start, start + lengths[at]));
    }
    last = keys[count - 1];
    return keys;
  };
}

export function batchesOf(connection: Connection, tenant: number, options: unknown): Batches {
  const fields = checkFields(options, 'the options', OPTIONS);
  const { reverse = false } = fields;
  const range: Range = {
    prefix: checkBound(fields.prefix, 'prefix'),
    from: checkBound(fields.from, 'bound `from`'),
    to: checkBound(fields.to, 'bound `to`'),
    reverse: checkBoolean(reverse, 'reverse'),
  };
  if (native.isOrdered(connection.id, tenant)) return inOrder(connection, tenant, range);
  const given = ORDER_OPTIONS.find((name) => fields[name] !== undefined);
  if (given === undefined) return inAnyOrder(connection, tenant, range.prefix ?? '');
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    `\`${given}\` needs a store that keeps its keys in order. Make it with \`ordered: true\`.`,
  );
}
