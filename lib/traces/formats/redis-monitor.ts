// The output of `redis-cli monitor`. It shows commands but no replies, so only writes have sizes.
//
//   1700000000.123456 [0 127.0.0.1:40804] "SET" "user:7" "caf\xc3\xa9" "EX" "60"
import { isUtf8 } from 'node:buffer';
import { describe } from '../../base/errors';
import type { TraceBatch, TraceDetail } from '../batch';
import { Clock } from '../clock';
import { TraceFault } from '../fault';
import { textKey } from '../fields';
import type { ReadingNotes } from '../reading-notes';
import type { LineParser } from '../text';
import type { TextFormat } from './format';

const START = /^\s*\+?(\d+\.\d+) \[(\d+) [^"]*] (?=")/;
const CHATTER = /^\s*(?:\+?OK\s*$|Warning: |Error: |\^C\s*$)/;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', a: '\x07', b: '\b' };

const words = (text: string): Set<string> => new Set(text.split(' '));
const READS = words(
  'GET GETRANGE HGET HMGET HGETALL HKEYS HVALS LRANGE LINDEX SMEMBERS SISMEMBER ZRANGE ZREVRANGE ZRANGEBYSCORE ZSCORE JSON.GET',
);
const WRITES = words('SETNX HSET HMSET JSON.SET');
const COUNTERS = words('INCR INCRBY INCRBYFLOAT DECR DECRBY');
const COUNTER_BYTES = 8;

// The milliseconds in the unit of a lifetime, and whether it is a date.
const EXPIRIES = new Map(
  (
    [
      ['EX SETEX EXPIRE', 1000, false],
      ['PX PSETEX PEXPIRE', 1, false],
      ['EXAT EXPIREAT', 1000, true],
      ['PXAT PEXPIREAT', 1, true],
    ] as const
  ).flatMap(([names, unit, isDate]) => names.split(' ').map((name) => [name, { unit, isDate }])),
);

// So many requests are held back, for an EXPIRE to find the write that it belongs to.
const PENDING_REQUESTS = 256;

/** Each character of a result is one byte. */
function argumentsOf(text: string): string[] {
  const found: string[] = [];
  for (let start = 0; start < text.length;) {
    let end = start + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === '\\' ? 2 : 1;
    if (text[start] !== '"' || end >= text.length)
      throw new TraceFault('An argument lacks a quote. The line may be cut short: remove it.');
    found.push(
      text
        .slice(start + 1, end)
        .replace(/\\(x[\da-f]{2}|.)/gi, (_, code: string) =>
          code.length > 1
            ? String.fromCharCode(parseInt(code.slice(1), 16))
            : (ESCAPES[code] ?? code),
        ),
    );
    start = end + 2;
  }
  return found;
}

function keyOf(bytes: string, database: string): string {
  let key = bytes || '""';
  if (/[\x80-\xff]/.test(key) && !/[^\0-\xff]/.test(key)) {
    const buffer = Buffer.from(key, 'latin1');
    key = isUtf8(buffer) ? buffer.toString() : `\\x${buffer.toString('hex')}`;
  }
  return textKey(database === '0' ? key : `[${database}] ${key}`);
}

class MonitorParser implements LineParser {
  // A line holds the whole of a value.
  readonly maxLineLength: number = 2 ** 24;

  readonly #notes: ReadingNotes;
  readonly #clock: Clock;
  readonly #pending: { key: string; size: number; detail: TraceDetail }[] = [];
  #time: number = 0;
  #database: string = '0';

  constructor(
    notes: ReadingNotes,
    readonly ignoresTtls: boolean,
  ) {
    this.#notes = notes;
    this.#clock = new Clock(notes);
  }

  parse(line: string, batch: TraceBatch): void {
    const start = START.exec(line);
    if (start === null && CHATTER.test(line)) return;
    if (start === null)
      throw new TraceFault(
        `${describe(line)} is not: time [database client] "command" "arguments". Repair or remove the line.`,
      );
    [this.#time, this.#database] = [Number(start[1]) * 1000, start[2]];
    const [name, ...rest] = argumentsOf(line.slice(start[0].length).trimEnd());
    const command = name.toUpperCase();
    if (rest.length === 0 || !this.#take(command, rest)) this.#notes.skip(command);
    if (this.#pending.length > 2 * PENDING_REQUESTS) this.#release(batch, PENDING_REQUESTS);
  }

  finish(batch: TraceBatch): void {
    this.#release(batch, 0);
    this.#clock.finish(true);
  }

  /** Returns whether it is a request to a cache. */
  #take(command: string, all: string[]): boolean {
    const [key, ...rest] = all;
    const bytes = rest.reduce((sum, { length }) => sum + length, 0);
    if (READS.has(command)) this.#add('read', key);
    else if (command === 'GETEX') {
      const [option = '', amount] = rest.map((word) => word.toUpperCase());
      this.#add('read', key);
      if (option === 'PERSIST' || EXPIRIES.has(option))
        this.#renew(key, this.#ttlOf(option, amount));
    } else if (command === 'PERSIST') return this.#renew(key, 0);
    else if (WRITES.has(command)) this.#add('write', key, bytes);
    else if (COUNTERS.has(command)) this.#add('write', key, COUNTER_BYTES);
    else if (command === 'MGET') for (const own of all) this.#add('read', own);
    else if (command === 'DEL' || command === 'UNLINK')
      for (const own of all) this.#add('delete', own);
    else if (command === 'MSET' || command === 'MSETNX')
      for (let at = 1; at < all.length; at += 2) this.#add('write', all[at - 1], all[at].length);
    else if (command === 'GETDEL') {
      this.#add('read', key);
      this.#add('delete', key);
    } else if (rest.length === 0) return false;
    else if (command === 'SET' || command === 'GETSET') {
      const options = rest.slice(1).map((option) => option.toUpperCase());
      const at = options.findIndex((option) => EXPIRIES.has(option));
      if (command === 'GETSET' || options.includes('GET')) this.#add('read', key);
      this.#add('write', key, rest[0].length, this.#ttlOf(options[at], options[at + 1]));
    } else if (command === 'SETEX' || command === 'PSETEX')
      this.#add('write', key, rest[1]?.length, this.#ttlOf(command, rest[0]));
    else {
      const ttl = command.includes('EXPIRE') ? this.#ttlOf(command, rest[0]) : 0;
      return ttl > 0 && this.#renew(key, ttl);
    }
    return true;
  }

  /** 0 for none. What has expired already gets the shortest of lives. */
  #ttlOf(word: string, amount: string): number {
    const expiry = EXPIRIES.get(word);
    if (expiry === undefined || !/^-?\d{1,16}$/.test(amount)) return 0;
    return Math.max(0.001, Number(amount) * expiry.unit - (expiry.isDate ? this.#time : 0));
  }

  /** Changes the lifetime of the key's write if that was its last request, and else writes it again. */
  #renew(bytes: string, ttl: number): boolean {
    const key = keyOf(bytes, this.#database);
    const last = this.#pending.slice(-PENDING_REQUESTS).findLast((own) => own.key === key)?.detail;
    if (last?.operation === 'write') {
      last.ttl = ttl && this.#time + ttl - (last.time ?? 0);
      return true;
    }
    if (this.ignoresTtls || last?.operation === 'delete') return false;
    this.#notes.assume(
      'A key that is given a new lifetime exists, and is written again at its size.',
    );
    this.#add('write', bytes, undefined, ttl);
    return true;
  }

  #add(operation: TraceDetail['operation'], key: string, bytes?: number, ttl: number = 0): void {
    if (!this.ignoresTtls) this.#clock.follow(this.#time, ttl);
    this.#pending.push({
      key: keyOf(key, this.#database),
      size: bytes === undefined ? 0 : key.length + bytes,
      detail: { operation, count: 1, ttl, time: this.#time, sampleRate: 1 },
    });
  }

  #release({ keys, sizes, details }: TraceBatch, kept: number): void {
    for (const { key, size, detail } of this.#pending.splice(0, this.#pending.length - kept)) {
      keys.push(key);
      sizes.push(size);
      details.push(this.ignoresTtls ? { ...detail, ttl: 0 } : detail);
    }
  }
}

export const redisMonitor: TextFormat = {
  layout: {
    columns: {
      key: 'database and key',
      operation: 'command',
      size: 'value',
      ttl: 'expiry',
      time: 'time',
    },
    ignoredColumns: ['client'],
    assumptions: [
      'Every write succeeds, and replaces the whole value.',
      'A read has the size that its key was last written with.',
      'A read that misses stores its value, even if Redis never had the key.',
    ],
  },
  recognises: (lines) => START.test(lines.find((line) => !CHATTER.test(line)) ?? ''),
  createParser: ({ lookups, ttlColumn, timeColumn }, notes) =>
    new MonitorParser(notes, lookups || ttlColumn === 'none' || timeColumn === 'none'),
};
