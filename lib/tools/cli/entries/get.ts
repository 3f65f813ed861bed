// `tiercache get`: one entry of a shared cache.
import type { Command } from 'commander';
import { native } from '../../../addon';
import { ValueType } from '../../../addon/payload';
import type { EntryDescription } from '../../../addon/calls/inspection';
import { TierCacheError, describe } from '../../../base/errors';
import { printable } from '../../../base/text';
import { decode } from '../../../values';
import { CompactCodec } from '../../../values/compact';
import { type TenantFlags, directoryFlag, tenantFlag, withTenant } from '../running';
import { formatCount, printJson } from '../terminal';
import { forJson, linesOf, typeOf } from './value-text';

const EXAMPLES = `
Looking counts as no use of the entry. Hits are the engine's own small count, which saturates at 255.
Put -- before a key that starts with a dash.

Examples:
  tiercache get shop user:42
  tiercache get shop /pricing --tenant pages --json`;

const LABEL_WIDTH = 10;
const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
] as const;

type Entry = Omit<EntryDescription, 'type' | 'payload'> & { value: unknown };

function read(cache: number, tenant: number, key: string): Entry | undefined {
  const found = native.describeEntry(cache, tenant, key);
  if (found === undefined) return undefined;
  const { type, payload, ...facts } = found;
  const value =
    type === ValueType.Compact
      ? new CompactCodec(cache).decode(payload as Buffer, facts.size)
      : decode({ type, payload });
  return { value, ...facts };
}

function describeLifetime(ttl: number): string {
  if (ttl === Infinity) return 'unlimited';
  if (ttl === 0) return 'over; only `fetch` may still serve it, as stale';
  const [unit, length] = UNITS.find(([, milliseconds]) => ttl >= milliseconds) ?? ['ms', 1];
  return `${Number((ttl / length).toFixed(1))} ${unit} left`;
}

// Further lines of a value are indented, so that none can pass for a field.
function format(key: string, { value, size, tier, ttl, hits, tags }: Entry): string {
  const fields = {
    Key: printable(key),
    Type: typeOf(value),
    Size: `${formatCount(size)} ${size === 1 ? 'byte' : 'bytes'}`,
    Tier: tier,
    Lifetime: describeLifetime(ttl),
    Hits: String(hits),
    Tags: printable(tags.map((tag) => JSON.stringify(tag)).join(', ')) || 'none',
    Value: linesOf(value).join(`\n${' '.repeat(LABEL_WIDTH)}`),
  };
  return Object.entries(fields)
    .map(([label, text]) => label.padEnd(LABEL_WIDTH) + text)
    .join('\n');
}

function printAsJson(key: string, { value, ...facts }: Entry): void {
  try {
    printJson({ key, type: typeOf(value), ...forJson(value), ...facts });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new TierCacheError(
      'ERR_TIERCACHE_VALUE_TOO_LARGE',
      `The value of ${describe(key)} is too large for JSON. Leave out --json to see its start.`,
    );
  }
}

async function get(
  name: string,
  key: string,
  flags: TenantFlags & { json?: boolean },
): Promise<void> {
  const entry = await withTenant(name, flags, (cache, tenant) => read(cache, tenant, key));
  if (entry === undefined) {
    throw new TierCacheError(
      'ERR_TIERCACHE_NOT_FOUND',
      `The cache ${describe(name)} has no key ${describe(key)} in its tenant ${describe(flags.tenant)}.`,
    );
  }
  if (flags.json) printAsJson(key, entry);
  else console.log(format(key, entry));
}

export function registerGet(program: Command): void {
  program
    .command('get')
    .description("show a key's value, size, tier, lifetime and tags")
    .argument('<name>', "the cache's name; it is never created")
    .argument('<key>', 'the key')
    .addOption(tenantFlag())
    .addOption(directoryFlag())
    .option('--json', 'print one JSON object, with the whole value')
    .addHelpText('after', EXAMPLES)
    .action(get);
}
