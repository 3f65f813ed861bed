// `tiercache serve` against Redis: speed, or with --trace, misses.
import type { Benchmark, Settings } from '../harness/benchmark';
import { isMissing } from '../harness/peers';
import { runMisses } from './misses';
import { runThroughput } from './throughput';

function run(settings: Settings): void {
  if (settings.traces.length === 0) {
    if (!isMissing('redis-server', 'redis-benchmark')) runThroughput(settings);
  } else if (!isMissing('redis-server', 'ioredis')) {
    for (const path of settings.traces) runMisses(path, settings);
  }
}

export const serve: Benchmark = {
  name: 'serve',
  summary: 'the server against Redis: requests a second, or misses on a --trace',
  repeats: 5,
  run,
};
