// Some measurements need Linux: relay.ts to freeze processes, and others to read from /proc a thread's
// time or a server's memory.
import type { Benchmark, Settings } from './benchmark';
import { say } from './table';

/** The same benchmark, which elsewhere says that it is skipped. */
export function onLinux(
  benchmark: Benchmark,
  needsLinux: (settings: Settings) => boolean = () => true,
): Benchmark {
  const run = (settings: Settings): void => {
    if (process.platform === 'linux' || !needsLinux(settings)) benchmark.run(settings);
    else say(`SKIPPED: ${benchmark.name}, which measures through the /proc of Linux.`);
  };
  return { ...benchmark, run };
}
