// `tiercache list`: the named caches that the user can reach.
import type { Command } from 'commander';
import { native } from '../../../addon';
import { TierCacheError } from '../../../base/errors';
import { printable } from '../../../base/text';
import { pathOf } from '../../../cache/address';
import { formatBytes } from '../../../host/room';
import { settingsOf } from '../../../options/stored';
import type { TierStats } from '../../../types/statistics';
import { type CacheFlags, directoryFlag } from '../running';
import { formatCount, formatTable, printJson } from '../terminal';
import { findAddresses } from './addresses';

const EXAMPLES = `
Examples:
  tiercache list
  tiercache list --directory /dev/shm/shop --json`;

const UNUSABLE_FILE =
  'Its file is unfinished, damaged, a copy, of another release or from before a reboot. The next opener replaces it.';

type Tier = Pick<TierStats, 'bytes' | 'capacity'>;

interface Reached {
  name: string | null;
  address: string;
  /** False for a cache in a directory that no process has open. */
  held: boolean;
  entries: number;
  fast: Tier;
  slow: Tier | null;
  tenants: string[];
}

/** A cache's name is in its memory, so one that cannot be attached to has only its address. */
interface Unreached {
  name: null;
  address: string;
  problem: string;
}

function summarize(cache: number, address: string, isInFile: boolean): Reached {
  const { entries, fast, slow, tenants } = native.stats(cache);
  const tierOf = ({ bytes, capacity }: Tier): Tier => ({ bytes, capacity });
  return {
    name: settingsOf(cache).name ?? null,
    address,
    held: !isInFile || !native.arrival(cache).wasUnheld,
    entries,
    fast: tierOf(fast),
    slow: slow && tierOf(slow),
    tenants: Object.keys(tenants),
  };
}

/** Gives nothing for a name that has ended, or is another container's. */
function examine(address: string, directory: string | undefined): Reached | Unreached | undefined {
  const isInFile = directory !== undefined;
  let cache: number | undefined;
  try {
    cache = native.visit(address, pathOf(address, directory));
    if (cache !== undefined) return summarize(cache, address, isInFile);
    return isInFile ? { name: null, address, problem: UNUSABLE_FILE } : undefined;
  } catch (error) {
    if (!(error instanceof TierCacheError)) throw error;
    return { name: null, address, problem: error.message };
  } finally {
    if (cache !== undefined) native.close(cache);
  }
}

function rowOf({ name, address, held, entries, fast, slow, tenants }: Reached): string[] {
  const use = (tier: Tier | null): string =>
    tier ? `${formatBytes(tier.bytes)} of ${formatBytes(tier.capacity)}` : 'none';
  const counts = [formatCount(entries), use(fast), use(slow), formatCount(tenants.length)];
  return [...counts, held ? 'yes' : 'no', printable(name ?? `(at ${address})`)];
}

function list({ directory, json }: CacheFlags & { json?: boolean }): void {
  const found = findAddresses(directory).flatMap((address) => examine(address, directory) ?? []);
  const unreached = found.filter((one) => 'problem' in one);
  const reached = found
    .filter((one): one is Reached => !('problem' in one))
    .sort((one, other) => (one.name ?? '').localeCompare(other.name ?? '', 'en'));
  if (json) return printJson([...reached, ...unreached]);

  const heading = ['Entries', 'Fast tier', 'Slow tier', 'Tenants', 'Held', 'Name'];
  if (reached.length > 0) console.log(formatTable([heading, ...reached.map(rowOf)], true));
  for (const { address, problem } of unreached)
    console.log(`Out of reach, at ${address}: ${printable(problem)}`);
  if (found.length > 0) return;
  console.log(
    directory === undefined
      ? 'This user has no named cache open here. For caches in a directory, give --directory.'
      : `No cache is in ${printable(directory)}.`,
  );
}

export function registerList(program: Command): void {
  program
    .command('list')
    .description('list the named caches that this user can reach')
    .addOption(directoryFlag('list the caches in this `directory` instead'))
    .option('--json', 'print one JSON array')
    .addHelpText('after', EXAMPLES)
    .action(list);
}
