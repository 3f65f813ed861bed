// `tiercache top`: a live view of a shared cache.
import type { Command } from 'commander';
import { type Pages, native } from '../../addon';
import { sleep } from '../../base/timers';
import { STOP_SIGNALS } from '../../server/signals';
import type { Stats } from '../../types';
import { countUpTo, numberWithin } from './flags';
import { withRunningCache } from './running';
import { printJson } from './terminal';
import { type Interval, drawScreen, ratesOf } from './top-screen';

// A screen of its own, without cursor or line wrapping, and back.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const CTRL_C = '\x03';

const EXAMPLES = `
At a terminal it runs until you press q. Elsewhere it prints one reading, or --count.

Examples:
  tiercache top shop
  tiercache top shop --json --interval 10 --count 6`;

interface TopFlags {
  interval: number;
  count?: number;
  json?: boolean;
}

/** Returns what gives the terminal back. */
function takeOverTerminal(): () => void {
  const { stdin, stdout } = process;
  const giveBack = (): void => {
    process.off('exit', giveBack);
    stdout.write(LEAVE);
    if (stdin.isTTY) stdin.setRawMode(false).pause();
  };
  process.on('exit', giveBack);
  for (const signal of STOP_SIGNALS) process.once(signal, () => process.exit());
  if (stdin.isTTY)
    stdin
      .setRawMode(true)
      .on('data', (keys) => (keys.includes('q') || keys.includes(CTRL_C)) && process.exit());
  stdout.write(`${ENTER}\x1b[HMeasuring…`);
  return giveBack;
}

function show(name: string, interval: Interval, isLive: boolean, json: boolean | undefined): void {
  if (json)
    printJson({
      name,
      seconds: interval.seconds,
      rates: ratesOf(interval),
      ...interval.after,
      pages: interval.pages,
    });
  else if (!isLive) console.log(`${drawScreen(name, interval).join('\n')}\n`);
  else
    process.stdout.write(
      `\x1b[H${drawScreen(name, interval, Math.max(2, process.stdout.rows || 24)).join('\x1b[K\r\n')}\x1b[J`,
    );
}

async function top(name: string, { interval, count, json }: TopFlags): Promise<void> {
  const read = (): Promise<[Stats, number, Pages]> =>
    withRunningCache(name, (cache) => [
      native.stats(cache),
      performance.now(),
      native.locatePages(cache),
    ]);
  let [before, since] = await read();
  const isLive =
    process.stdout.isTTY && process.env.TERM !== 'dumb' && !json && count === undefined;
  const giveBack = isLive ? takeOverTerminal() : undefined;
  try {
    for (let left = count ?? (isLive ? Infinity : 1); left > 0; left--) {
      await sleep(interval * 1000);
      const [after, now, pages] = await read();
      show(name, { before, after, seconds: (now - since) / 1000, pages }, isLive, json);
      [before, since] = [after, now];
    }
  } finally {
    giveBack?.();
  }
}

export function registerTop(program: Command): void {
  program
    .command('top')
    .description('watch a shared cache by tier and tenant')
    .argument('<name>', "the cache's name; it is never created")
    .option('--interval <seconds>', 'between readings', numberWithin(0.05, 86_400), 1)
    .option('--count <readings>', 'print so many and end', countUpTo(1e9))
    .option('--json', 'print one JSON object a reading')
    .addHelpText('after', EXAMPLES)
    .action(top);
}
