// The round trip of a typical API object, against JSON by hand over the path for strings.
import { deserialize, serialize } from 'node:v8';
import { TierCache } from 'tiercache';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns, nanosPerCall } from './harness/isolate';
import { formatNumber, printTable, say } from './harness/table';
import { keyOf, newObject } from './workload/entries';

const KEYS = 10_000;
const ROUND_TRIPS = 300_000;

const CODECS: Record<
  string,
  [write: (value: object) => unknown, read: (stored: never) => unknown]
> = {
  'JSON by hand': [JSON.stringify, JSON.parse],
  tiercache: [(value) => value, (value) => value],
  "V8's serializer by hand": [serialize, deserialize],
};

export function measureObjects(trial: {
  codec: string;
  hasDate: boolean;
  scale: number;
}): Figures<'nanos'> {
  const [write, read] = CODECS[trial.codec];
  const cache = new TierCache();
  const objects = Array.from({ length: KEYS }, (_, id) => newObject(id, trial.hasDate));
  const count = Math.ceil(ROUND_TRIPS * trial.scale);
  const loop = (): void => {
    for (let step = 0; step < count; step++) {
      const key = keyOf(step % KEYS);
      read(cache.set(key, write(objects[step % KEYS])).get(key) as never);
    }
  };
  loop();
  return { nanos: nanosPerCall(count, loop) };
}

function run({ scale, repeats }: Settings): void {
  say(
    `${JSON.stringify(newObject(5000)).length} bytes as JSON; JSON by hand gives a Date back as a string`,
  );
  const codecs = Object.keys(CODECS);
  const columns = [false, true].map((hasDate) =>
    measureInTurns(
      __filename,
      measureObjects,
      codecs.map((codec) => ({ codec, hasDate, scale })),
      repeats,
    ),
  );
  printTable(
    ['Codec', 'Plain, ns', 'Time against JSON', 'With a Date, ns', 'Time against JSON'],
    codecs.map((codec, at) => [
      codec,
      ...columns.flatMap((times) => [
        formatNumber(times[at].nanos),
        `${formatNumber(times[at].nanos / times[0].nanos, 2)}×`,
      ]),
    ]),
  );
}

export const objects: Benchmark = {
  name: 'objects',
  summary: 'set and get of a plain object',
  repeats: 3,
  run,
};
