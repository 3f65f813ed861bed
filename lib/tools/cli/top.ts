// `tiercache top`: a live view of a shared cache.
import type { Command } from 'commander';
import { native } from '../../addon';
import type { Pages } from '../../addon/calls/caches';
import { sleep } from '../../base/timers';
import { STOP_SIGNALS } from '../../server/signals';
import type { Stats } from '../../types/statistics';
import { countUpTo, numberWithin } from './flags';
import { type CacheFlags, directoryFlag, withRunningCache } from './running';
import { paint, printJson } from './terminal';
import { type Interval, Screen, ratesOf } from './top-screen';

// A screen of its own, without cursor or line wrapping, and back.
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l';
const LEAVE = '\x1b[?7h\x1b[?25h\x1b[?1049l';
const CTRL_C = '\x03';
const REVERSE = 7;

const EXAMPLES = `
At a terminal it runs until you press q. Elsewhere it prints one reading, or --count.

Examples:
  tiercache top shop
  tiercache top shop --json --interval 10 --count 6`;

interface TopFlags extends CacheFlags {
  interval: number;
  count?: number;
  json?: boolean;
}

/** The whole terminal, from its construction until `close`. */
class LiveView {
  #latest: Interval | undefined;

  constructor(readonly screen: Screen) {
    const { stdin, stdout } = process;
    process.on('exit', this.close);
    for (const signal of STOP_SIGNALS) process.once(signal, () => process.exit());
    if (stdin.isTTY) {
      // A terminal that has hung up cannot be read from, nor be given its mode back.
      stdin.on('error', () => process.exit());
      stdin.setRawMode(true).on('data', (keys) => this.#press(String(keys)));
    }
    stdout.on('resize', () => this.#draw());
    stdout.write(ENTER);
    this.#draw();
  }

  readonly close = (): void => {
    process.off('exit', this.close);
    process.stdout.write(LEAVE);
    if (process.stdin.isTTY) process.stdin.setRawMode(false).pause();
  };

  show(interval: Interval): void {
    this.#latest = interval;
    this.#draw();
  }

  #press(keys: string): void {
    if (keys.includes(CTRL_C) || keys.includes('q')) process.exit();
    if (!keys.includes('s')) return;
    this.screen.forgetOrder();
    this.#draw();
  }

  #draw(): void {
    const { stdin, stdout } = process;
    const height = Math.max(2, stdout.rows || 24);
    const lines = this.#latest
      ? this.screen.draw(this.#latest, stdout.columns || 80, height - 1)
      : ['Measuring…'];
    const keys = stdin.isTTY ? 'q: quit  s: sort by reads' : 'Ctrl-C: quit';
    // Each line is erased before it is written, as erasing after a full one takes its last character.
    const body = lines.map((line) => `\x1b[K${line}\r\n`).join('');
    stdout.write(`\x1b[H${body}\x1b[J\x1b[${height}H${paint(REVERSE, keys)}`);
  }
}

function toJson(name: string, interval: Interval): object {
  const { seconds, after, pages } = interval;
  return { name, seconds, rates: ratesOf(interval), ...after, pages };
}

async function top(name: string, flags: TopFlags): Promise<void> {
  const { interval, count, json } = flags;
  const read = (): Promise<[Stats, number, Pages]> =>
    withRunningCache(name, flags, (cache) => [
      native.stats(cache),
      performance.now(),
      native.locatePages(cache),
    ]);
  let [before, since] = await read();
  const isLive =
    process.stdout.isTTY && process.env.TERM !== 'dumb' && !json && count === undefined;
  const screen = new Screen(name);
  const view = isLive ? new LiveView(screen) : undefined;
  try {
    for (let left = count ?? (isLive ? Infinity : 1); left > 0; left--) {
      await sleep(interval * 1000);
      const [after, now, pages] = await read();
      const reading = { before, after, seconds: (now - since) / 1000, pages };
      if (view) view.show(reading);
      else if (json) printJson(toJson(name, reading));
      else console.log(`${screen.draw(reading).join('\n')}\n`);
      [before, since] = [after, now];
    }
  } finally {
    view?.close();
  }
}

export function registerTop(program: Command): void {
  program
    .command('top')
    .description('watch a shared cache by tier and tenant')
    .argument('<name>', "the cache's name; it is never created")
    .option('--interval <seconds>', 'between readings', numberWithin(0.05, 86_400), 1)
    .option('--count <readings>', 'print so many and end', countUpTo(1e9))
    .addOption(directoryFlag())
    .option('--json', 'print one JSON object a reading')
    .addHelpText('after', EXAMPLES)
    .action(top);
}
