// Which column holds what, and in which unit, as told by its name.
import { describe } from '../base/errors';
import { TraceFault } from './fault';

/** Each names a column in place of the usual names. But for the key, `'none'` ignores any. */
export interface ColumnChoices {
  keyColumn?: string | undefined;
  tenantColumn?: string | undefined;
  sizeColumn?: string | undefined;
  ttlColumn?: string | undefined;
  timeColumn?: string | undefined;
  /** Takes each request for one look-up: operations, counts, lifetimes and tenants are not read. */
  lookups?: boolean | undefined;
}

// The first name that a file has counts.
const NAMES = {
  key: ['key', 'cachekey', 'lbn', 'objid', 'objectid'],
  size: [
    ...['valuesize', 'size', 'objsize', 'objectsize', 'bytes', 'sizebytes', 'valuebytes'],
    ...['bodybytessent', 'bytessent', 'responsesize', 'responsebytes', 'bodybytes', 'bodysize'],
    'resheaderscontentlength',
  ],
  keySize: ['keysize'],
  operation: ['op', 'operation', 'command', 'cmd'],
  count: ['opcount', 'count', 'repeat'],
  ttl: ['ttlms', 'ttl', 'timetolive'],
  time: [
    ...['timems', 'time', 'timestamp', 'optime', 'ts'],
    ...['timeiso8601', 'timelocal', 'msec', 'datetime', 'unixtime', 'epoch'],
  ],
  tenant: ['tenant', 'namespace', 'usecase'],
  sampleRate: ['samplerate'],
};
export type Role = keyof typeof NAMES;
export const ROLES = Object.keys(NAMES) as readonly Role[];

export interface Unit {
  name: string;
  /** In bytes or milliseconds. */
  factor: number;
}

function unitsOf(rows: [factor: number, name: string, spellings: string][]): Map<string, Unit> {
  return new Map(
    rows.flatMap(([factor, name, spellings]) =>
      spellings.split(' ').map((spelling) => [spelling, { name, factor }]),
    ),
  );
}

const DURATIONS = unitsOf([
  [1e-6, 'nanoseconds', 'ns nsec nanos nanoseconds'],
  [1e-3, 'microseconds', 'us µs μs usec micros microseconds'],
  [1, 'milliseconds', 'ms msec msecs millis millisecond milliseconds'],
  [1000, 'seconds', 's sec secs second seconds'],
  [60_000, 'minutes', 'min mins minute minutes'],
  [3_600_000, 'hours', 'h hr hrs hour hours'],
  [86_400_000, 'days', 'd day days'],
]);
const SIZES = unitsOf([
  [1, 'bytes', 'b byte bytes octets'],
  [1e3, 'kB of 1,000 bytes', 'kb kbytes kilobytes'],
  [1e6, 'MB of 1,000,000 bytes', 'mb mbytes megabytes'],
  [1e9, 'GB of 1,000,000,000 bytes', 'gb gigabytes'],
  [2 ** 10, 'KiB', 'kib'],
  [2 ** 20, 'MiB', 'mib'],
  [2 ** 30, 'GiB', 'gib'],
]);
const UNITS: Partial<Record<Role, Map<string, Unit>>> = {
  size: SIZES,
  keySize: SIZES,
  ttl: DURATIONS,
  time: DURATIONS,
};

// These follow a time's name and leave its unit open.
const TIME_REMARK = /^(?:utc|gmt|local|iso|iso8601|unix|epoch)$/;
const UNREADABLE_UNIT = /^(?:bits|blocks|sectors|pages|words|ticks|cycles|weeks|months|years|k|m)$/;

export function normalName(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
}

export function hasKeyColumn(names: readonly string[], { keyColumn }: ColumnChoices): boolean {
  const wanted = keyColumn === undefined ? NAMES.key : [normalName(keyColumn)];
  return names.some((name) => wanted.includes(normalName(name)));
}

/** The columns that flags ask for by name. */
export function namedColumns(choices: ColumnChoices): { role: Role; name: string }[] {
  return (['key', 'tenant', 'size', 'ttl', 'time'] as const).flatMap((role) => {
    const name = choices[`${role}Column`];
    return name === undefined || (name === 'none' && role !== 'key') ? [] : [{ role, name }];
  });
}

/** Throws unless every column that a flag names is among `names`. */
export function checkNamedColumns(names: readonly string[], choices: ColumnChoices): void {
  const known = names.map(normalName);
  const absent = namedColumns(choices).find(({ name }) => !known.includes(normalName(name)));
  if (absent === undefined) return;
  const others = names.filter(Boolean).slice(0, 20).map(describe).join(', ');
  throw new TraceFault(
    `It has no column ${describe(absent.name)}. Check --${absent.role}-column: it has ${others}.`,
  );
}

export interface Column {
  /** -1 if there is none. */
  at: number;
  unit?: Unit;
}

/** What follows one of a role's usual names, such as `seconds` in `TTL (in seconds)`. */
function suffixesOf(name: string, role: Role): string[] {
  const normal = normalName(name);
  // One letter is a unit only if it stands apart: `times` is not a time in seconds.
  const shortest = /[a-z]{2}$|[A-Z]{2}$/.test(name) ? 2 : 1;
  return NAMES[role]
    .filter((usual) => normal.startsWith(usual) && normal.length >= usual.length + shortest)
    .map((usual) => normal.slice(usual.length).replace(/^(?:in|unix|epoch)(?=.)/, ''));
}

function unitOf(name: string, role: Role): Unit | undefined {
  const units = UNITS[role];
  if (units === undefined) return undefined;
  const words = name.replace(/(?<=\p{Ll}{2})(?=\p{Lu})/gu, ' ').match(/[\p{L}\p{N}]+/gu) ?? [];
  const last = words.length > 1 ? normalName(words[words.length - 1]) : '';
  const unit = [...suffixesOf(name, role), last].map((word) => units.get(word)).find(Boolean);
  if (unit !== undefined || !hasUnreadableUnit(name, last, role)) return unit;
  const known = [...new Set([...units.values()].map((own) => own.name.split(' ')[0]))];
  throw new TraceFault(
    `The unit of the column ${describe(name)} is not one of ${known.join(', ')}. Convert it, or rename the column.`,
  );
}

function hasUnreadableUnit(name: string, suffix: string, role: Role): boolean {
  const bracketed = normalName(/.[([](.+)[)\]]\s*$/.exec(name)?.[1] ?? '');
  if (role === 'time') return UNREADABLE_UNIT.test(suffix);
  return UNREADABLE_UNIT.test(suffix) || (suffix !== '' && suffix === bracketed);
}

/** A column that is not needed is passed over, and not refused, if its unit cannot be read. */
export function findColumn(
  names: readonly string[],
  role: Role,
  choices: ColumnChoices,
  isNeeded: boolean = true,
): Column {
  const chosen = (choices as Record<string, string | undefined>)[`${role}Column`];
  if (chosen === 'none' && role !== 'key') return { at: -1 };
  const normal = names.map(normalName);
  const wanted = chosen === undefined ? NAMES[role] : [normalName(chosen)];
  const exact = wanted.find((candidate) => normal.includes(candidate));
  if (exact !== undefined && normal.indexOf(exact) !== normal.lastIndexOf(exact))
    throw new TraceFault(`Two columns are named ${exact}. Rename one.`);

  const units = UNITS[role];
  const hasUnit = (name: string): boolean =>
    suffixesOf(name, role).some(
      (suffix) =>
        units?.has(suffix) ||
        (role === 'time' && TIME_REMARK.test(suffix)) ||
        (isNeeded && hasUnreadableUnit(name, suffix, role)),
    );
  let at = exact === undefined ? -1 : normal.indexOf(exact);
  if (at < 0 && chosen === undefined && units !== undefined) at = names.findIndex(hasUnit);
  return { at, unit: at < 0 ? undefined : unitOf(names[at], role) };
}
