// What the named columns of a trace mean, for CSV and JSON Lines alike.
import { describe } from '../../base/errors';
import type { TraceBatch, TraceDetail } from './batch';
import { TraceFault } from './fault';
import { canonicalInteger, decimal, textKey, wholeNumber } from './fields';

export interface ColumnChoices {
  keyColumn?: string | undefined;
  /** `'none'` ignores any. */
  tenantColumn?: string | undefined;
}

export const MAX_SIZE = 2 ** 32;

/** Stands for an object or array in JSON. No line holds this character. */
export const NESTED = '\0';

const MAX_COUNT = 1_000_000_000;
const MAX_TTL = 1e15;

// The first name that a file has counts.
const NAMES = {
  key: ['key', 'cachekey', 'lbn', 'objid', 'objectid'],
  size: ['valuesize', 'size', 'objsize', 'objectsize', 'bytes', 'sizebytes'],
  keySize: ['keysize'],
  operation: ['op', 'operation', 'command', 'cmd'],
  count: ['opcount', 'count', 'repeat'],
  ttl: ['ttlms', 'ttl'],
  time: ['timems', 'time', 'timestamp', 'optime', 'ts'],
  tenant: ['tenant', 'namespace', 'usecase'],
  sampleRate: ['samplerate'],
};
type Role = keyof typeof NAMES;

const OPERATIONS = new Map(
  Object.entries({
    read: 'get gets get_lease mget read r fetch lookup',
    write: 'set set_lease add replace cas append prepend incr decr put insert update write w',
    delete: 'delete del remove',
  }).flatMap(([operation, words]) =>
    words.split(' ').map((word) => [word, operation as TraceDetail['operation']]),
  ),
);

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export function hasKeyColumn(names: readonly string[], { keyColumn }: ColumnChoices): boolean {
  const wanted = keyColumn === undefined ? NAMES.key : [normalName(keyColumn)];
  return names.some((name) => wanted.includes(normalName(name)));
}

export function isOperation(word: string): boolean {
  return OPERATIONS.has(word.trim().toLowerCase());
}

function operationOf(word: string): TraceDetail['operation'] {
  const operation = OPERATIONS.get(word.trim().toLowerCase());
  if (operation !== undefined) return operation;
  throw new TraceFault(
    `The operation is ${describe(word)}. It must be one of ${[...OPERATIONS.keys()].join(', ')}.`,
  );
}

// As a Unix time, only one of seconds, milliseconds, microseconds and nanoseconds gives a likely date.
function millisecondsOf(field: string, isInMilliseconds: boolean): number {
  const date = /^\s*\d{4}-\d\d-\d\d[T ]\d/.test(field) ? Date.parse(field.trim()) : NaN;
  if (!Number.isNaN(date)) return date;
  const time = decimal(field, 'The time', 1e19);
  if (isInMilliseconds) return time;
  return time < 1e11 ? time * 1000 : time < 1e14 ? time : time < 1e17 ? time / 1e3 : time / 1e6;
}

export class Columns {
  readonly #names: string[];
  /** -1 where there is none. */
  readonly #at: Record<Role, number>;
  readonly #isBlockTrace: boolean;
  readonly #ignoresTime: boolean;
  readonly #used: number[];

  constructor(
    names: readonly string[],
    { keyColumn, tenantColumn }: ColumnChoices,
    othersHaveTtls: boolean = false,
  ) {
    this.#names = names.map(normalName);
    const wanted = { ...NAMES };
    if (keyColumn !== undefined) wanted.key = [normalName(keyColumn)];
    if (tenantColumn !== undefined)
      wanted.tenant = tenantColumn === 'none' ? [] : [normalName(tenantColumn)];
    this.#at = Object.fromEntries(
      Object.entries(wanted).map(([role, own]) => [role, this.#find(own)]),
    ) as Record<Role, number>;
    if (this.#at.key < 0)
      throw new TraceFault(
        `It has no field ${describe(keyColumn ?? 'key')}. Name the key's with --key-column.`,
      );
    this.#used = Object.values(this.#at).filter((place) => place >= 0);
    this.#isBlockTrace = this.#names[this.#at.key] === 'lbn';
    this.#ignoresTime = this.#at.time < 0 || (this.#at.ttl < 0 && !othersHaveTtls);
  }

  add(fields: readonly string[], { keys, sizes, details }: TraceBatch): void {
    const at = this.#at;
    if (this.#used.some((place) => fields[place] === NESTED))
      throw new TraceFault('A field holds an object or array, and not text or a number.');
    const whole = (role: Role, max: number): number =>
      fields[at[role]] ? wholeNumber(fields[at[role]], `The ${role}`, 0, max) : 0;
    const size =
      at.size < 0 ? 0 : whole('size', MAX_SIZE) + (at.keySize < 0 ? 0 : whole('keySize', MAX_SIZE));
    // A block cache holds what is written too, so both are look-ups.
    if (this.#isBlockTrace) {
      // A row of totals has a number under the key too, but its label is here.
      if (this.#names[0] === 'version') canonicalInteger(fields[0], 'version');
      keys.push(canonicalInteger(fields[at.key], 'lbn'));
      if (Math.max(at.count, at.tenant, at.ttl) >= 0) details.push(this.#detailOf(fields));
    } else {
      if (/^(?:grand |sub)?total:?$/i.test(fields[0]) && fields.some((field) => field === ''))
        throw new TraceFault('It looks like a row of totals. Remove it.');
      keys.push(textKey(fields[at.key]));
      details.push(this.#detailOf(fields));
    }
    sizes.push(size);
  }

  #detailOf(fields: readonly string[]): TraceDetail {
    const at = this.#at;
    const field = (role: Role): string => (at[role] < 0 ? '' : fields[at[role]]);
    const isMilliseconds = (role: Role): boolean => this.#names[at[role]].endsWith('ms');
    const ttl =
      field('ttl') === '' || field('ttl') === '-1'
        ? 0
        : decimal(field('ttl'), 'The ttl', MAX_TTL) * (isMilliseconds('ttl') ? 1 : 1000);
    if (ttl > 0 && at.time < 0)
      throw new TraceFault(
        'It has a ttl, but the trace has no time column. Add one, or rename the ttl column to ignore it.',
      );
    return {
      operation: at.operation < 0 || this.#isBlockTrace ? 'read' : operationOf(field('operation')),
      count: field('count') === '' ? 1 : wholeNumber(field('count'), 'The count', 1, MAX_COUNT),
      ttl,
      time: this.#ignoresTime ? undefined : millisecondsOf(field('time'), isMilliseconds('time')),
      tenant: field('tenant').trim() || undefined,
      sampleRate:
        field('sampleRate') === ''
          ? 1
          : Math.max(1e-9, decimal(field('sampleRate'), 'The sample rate', 1)),
    };
  }

  #find(candidates: readonly string[]): number {
    const name = candidates.find((candidate) => this.#names.includes(candidate));
    if (name === undefined) return -1;
    if (this.#names.indexOf(name) !== this.#names.lastIndexOf(name))
      throw new TraceFault(`Two columns are named ${name}. Rename one.`);
    return this.#names.indexOf(name);
  }
}
