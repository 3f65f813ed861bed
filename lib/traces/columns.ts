// Rows with named columns to requests, for CSV, JSON Lines and access logs alike.
import { describe } from '../base/errors';
import type { TraceBatch, TraceDetail } from './batch';
import { Clock } from './clock';
import {
  type Column,
  type ColumnChoices,
  ROLES,
  type Role,
  findColumn,
  normalName,
} from './column-names';
import { TraceFault } from './fault';
import { canonicalInteger, decimal, textKey, wholeNumber } from './fields';
import type { ReadingNotes } from './reading-notes';
import { Totals } from './totals';

export const MAX_SIZE = 2 ** 32;

/** Stands for an object or array in JSON. No line holds this character. */
export const NESTED = '\0';

const MAX_COUNT = 1_000_000_000;
const MAX_TTL = 1e15;

const NO_COLUMN: Column = { at: -1 };
const BEYOND_LOOKUPS: readonly Role[] = ['operation', 'count', 'ttl', 'time', 'tenant'];

// Where no lifetime needs them, the first rows' times are enough to show the order of a file.
const ROWS_TO_SHOW_ORDER = 2000;

// `csvField` puts this mark before what a spreadsheet would take for a formula.
const FORMULA_GUARD = /^'(?=\s*[=+\-@])/;

const OPERATIONS = new Map(
  Object.entries({
    read: 'get gets get_lease mget read r fetch lookup',
    write: 'set set_lease add replace cas append prepend incr decr put insert update write w',
    delete: 'delete del remove',
  }).flatMap(([operation, words]) =>
    words.split(' ').map((word) => [word, operation as TraceDetail['operation']]),
  ),
);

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

/** What all the rows of a file share. In JSON Lines, each may have other columns. */
export class Sheet {
  readonly clock: Clock;
  readonly totals: Totals = new Totals();
  rows: number = 0;
  hasTtls: boolean = false;
  hasWrites: boolean = false;

  constructor(
    readonly choices: ColumnChoices,
    readonly notes: ReadingNotes,
    readonly isCsv: boolean = false,
  ) {
    this.clock = new Clock(notes);
  }

  finish(): void {
    const { notes } = this;
    this.totals.finish(notes);
    this.clock.finish(this.hasWrites);
    if (this.choices.lookups) return;
    if (!notes.has('operation') && !notes.has('method')) notes.assume('Every request is a read.');
    if (!this.hasTtls) notes.assume('Nothing expires.');
  }
}

export class Columns {
  readonly #sheet: Sheet;
  readonly #of: Record<Role, Column>;
  readonly #isBlockTrace: boolean;
  readonly #startsWithVersion: boolean;
  readonly #needsTime: boolean;
  readonly #used: number[];

  constructor(names: readonly string[], sheet: Sheet, choices: ColumnChoices = sheet.choices) {
    const { notes } = sheet;
    const find = (role: Role): Column =>
      choices.lookups && BEYOND_LOOKUPS.includes(role)
        ? NO_COLUMN
        : findColumn(names, role, choices, role !== 'time' || sheet.hasTtls);
    sheet.hasTtls ||= find('ttl').at >= 0;
    const of = Object.fromEntries(ROLES.map((role) => [role, find(role)])) as Record<Role, Column>;
    if (of.key.at < 0)
      throw new TraceFault(
        choices.keyColumn === undefined
          ? 'It has no field "key". Give it one, or name the field of the key with --key-column.'
          : `It has no field ${describe(choices.keyColumn)}. Check --key-column. A web log needs none.`,
      );
    this.#sheet = sheet;
    this.#of = of;
    this.#isBlockTrace = normalName(names[of.key.at]) === 'lbn';
    this.#startsWithVersion = normalName(names[0]) === 'version';
    this.#needsTime = of.time.at >= 0 && sheet.hasTtls;
    if (this.#isBlockTrace) of.operation = NO_COLUMN;
    if (of.size.at < 0) of.keySize = NO_COLUMN;

    const used = ROLES.filter((role) => of[role].at >= 0 && (role !== 'time' || this.#needsTime));
    this.#used = used.map((role) => of[role].at);
    notes.see(names);
    for (const role of used) {
      const name = names[of[role].at];
      notes.use(role, name);
      const unit = of[role].unit?.name ?? { size: 'bytes', ttl: 'seconds' }[role as string];
      const isEvident = unit === 'bytes' && /bytes/i.test(name);
      if (unit !== undefined && !isEvident)
        notes.assume(`The column ${describe(name)} is in ${unit}.`);
    }
  }

  /** -1 if there is no such column. */
  placeOf(role: Role): number {
    return this.#of[role].at;
  }

  add(fields: readonly string[], { keys, sizes, details }: TraceBatch): void {
    const of = this.#of;
    if (this.#used.some((place) => fields[place] === NESTED))
      throw new TraceFault('A field holds an object or array, and not text or a number.');
    const valueSize = bytesIn(fields, of.size, 'The size');
    const keySize = bytesIn(fields, of.keySize, 'The keySize');
    // A block cache holds what is written too, so both are look-ups.
    if (this.#isBlockTrace) {
      // A row of totals has a number under the key too, but its label is here.
      if (this.#startsWithVersion) canonicalInteger(fields[0], 'version');
      keys.push(canonicalInteger(fields[of.key.at], 'lbn'));
      if (Math.max(of.count.at, of.tenant.at, of.ttl.at) >= 0) details.push(this.#detailOf(fields));
    } else {
      const { totals } = this.#sheet;
      totals.checkLabel(fields);
      const key = textKey(fields[of.key.at]);
      const detail = this.#detailOf(fields);
      totals.check(fields, key, valueSize, of.count.at < 0 ? 0 : detail.count);
      if (valueSize === 0 && keySize > 0) detail.lacksValueSize = true;
      keys.push(key);
      details.push(detail);
    }
    sizes.push(valueSize + keySize);
  }

  #detailOf(fields: readonly string[]): TraceDetail {
    const of = this.#of;
    const sheet = this.#sheet;
    const field = ({ at }: Column): string => (at < 0 ? '' : fields[at]);
    const [ttlText, count, sampleRate] = [field(of.ttl), field(of.count), field(of.sampleRate)];
    const ttl =
      ttlText === '' || ttlText === '-1'
        ? 0
        : decimal(ttlText, 'The ttl', MAX_TTL) * (of.ttl.unit?.factor ?? 1000);
    if (ttl > 0 && of.time.at < 0)
      throw new TraceFault(
        'It has a ttl, but the trace has no time column. Name one with --time-column, or give --ttl-column none.',
      );
    const operation = of.operation.at < 0 ? 'read' : operationOf(field(of.operation));
    sheet.hasWrites ||= operation !== 'read';
    let tenant = field(of.tenant).trim() || undefined;
    if (sheet.isCsv && tenant?.[0] === "'") tenant = tenant.replace(FORMULA_GUARD, '');

    const time = this.#needsTime ? sheet.clock.read(field(of.time), of.time.unit) : undefined;
    if (time !== undefined) sheet.clock.follow(time, ttl, tenant);
    else if (of.time.at >= 0 && sheet.rows++ < ROWS_TO_SHOW_ORDER) {
      const unused = sheet.clock.tryToRead(field(of.time), of.time.unit);
      if (!Number.isNaN(unused)) sheet.clock.follow(unused, 0, tenant);
    }
    return {
      operation,
      count: count === '' ? 1 : wholeNumber(count, 'The count', 1, MAX_COUNT),
      ttl,
      time,
      tenant,
      sampleRate: sampleRate === '' ? 1 : Math.max(1e-9, decimal(sampleRate, 'The sample rate', 1)),
    };
  }
}

function bytesIn(fields: readonly string[], { at, unit }: Column, name: string): number {
  // Web servers write a dash where there is no body.
  if (at < 0 || !fields[at] || fields[at] === '-') return 0;
  if (unit === undefined || unit.factor === 1) return wholeNumber(fields[at], name, 0, MAX_SIZE);
  return Math.round(decimal(fields[at], name, MAX_SIZE / unit.factor) * unit.factor);
}
