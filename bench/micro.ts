// Codecs and single calls on data that fits the processor's caches, timed by Benchmark.js.
import { deserialize, serialize } from 'node:v8';
import { TierCache } from 'tiercache';
import { open } from '#internal/cache/open';
import { parseOptions } from '#internal/options/cache';
import { CompactCodec } from '#internal/values/compact/index';
import { freezeDeeply, makeTemplate } from '#internal/values/heap-entries/index';
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, median, runAlone } from './harness/isolate';
import { isMissing, requirePeer } from './harness/peers';
import { formatNumber, formatRatio, printTable } from './harness/table';
import { lruCache } from './subjects';
import { keyOf, newValue } from './workload/entries';
import { type Entity, newEntity, use } from './workload/records';

/** Each case takes the number of a sample. The first is what the others are compared with. */
type Cases = Record<string, (id: number) => unknown>;

/** As much of Benchmark.js as is used here. */
type Timer = new (
  run: () => void,
  options: { maxTime: number; minTime: number },
) => { run(): { error?: Error; stats: { mean: number; rme: number } } };

const SAMPLES = 1024;
const SECONDS_EACH = 1;

const samplesOf = <Value>(make: (id: number) => Value): Value[] =>
  Array.from({ length: SAMPLES }, (_, id) => make(id));

function openCodec(): CompactCodec {
  return new CompactCodec(open(parseOptions({})));
}

function encodeWith(codec: CompactCodec, entity: Entity): Uint8Array {
  const bytes = codec.encode(entity);
  if (bytes === undefined) throw new Error(`The compact codec refused entity ${entity.id}.`);
  return bytes;
}

function encoding(): Cases {
  const entities = samplesOf(newEntity);
  const codec = openCodec();
  return {
    'JSON.stringify': (id) => Buffer.byteLength(JSON.stringify(entities[id])),
    "V8's serializer": (id) => serialize(entities[id]),
    Compact: (id) => encodeWith(codec, entities[id]),
  };
}

function decoding(): Cases {
  const entities = samplesOf(newEntity);
  const codec = openCodec();
  const texts = entities.map((entity) => Buffer.from(JSON.stringify(entity)));
  const serialized = entities.map((entity) => serialize(entity));
  // A shape may be stored only once it has been seen a few times.
  for (const entity of entities) codec.encode(entity);
  const compact = entities.map((entity) => Buffer.from(encodeWith(codec, entity)));
  const decode = (id: number): Entity => codec.decode(compact[id], compact[id].length) as Entity;
  const templates = samplesOf((id) => makeTemplate(decode(id)));
  return {
    'JSON.parse': (id) => use(JSON.parse(texts[id].toString()) as Entity, id),
    "V8's deserializer": (id) => use(deserialize(serialized[id]) as Entity, id),
    Compact: (id) => use(decode(id), id),
    'Compact, then frozen': (id) => use(freezeDeeply(decode(id)), id),
    'Compact, then made ready': (id) => makeTemplate(decode(id)),
    'A copy of a ready object': (id) => use(templates[id].copy() as Entity, id),
  };
}

function calls(): Cases {
  const entities = samplesOf(newEntity);
  const strings = samplesOf(newValue);
  const filled = <Cache extends { set(key: string, value: never): unknown }>(
    cache: Cache,
    values: unknown[],
  ): Cache => {
    values.forEach((value, id) => cache.set(keyOf(id), value as never));
    return cache;
  };
  const peer = filled(new (lruCache())<string, Entity>({ max: SAMPLES }), entities);
  const ofStrings = filled(new TierCache<string>(), strings);
  const [usual, shared, decoded] = [{}, { copy: false }, { heap: 0 }].map((options) =>
    filled(new TierCache<Entity>(options), entities),
  );
  return {
    "lru-cache's get": (id) => use(peer.get(keyOf(id)), id),
    'get of an object': (id) => use(usual.get(keyOf(id)), id),
    'get of an object, copy: false': (id) => use(shared.get(keyOf(id)), id),
    'get of an object, heap: 0': (id) => use(decoded.get(keyOf(id)), id),
    'get of a string': (id) => ofStrings.get(keyOf(id)),
    'get of an absent key': (id) => ofStrings.get(keyOf(SAMPLES + id)),
    has: (id) => ofStrings.has(keyOf(id)),
    'set of an object': (id) => usual.set(keyOf(id), entities[id]),
    'set of a string': (id) => ofStrings.set(keyOf(id), strings[id]),
  };
}

const GROUPS = { Encoding: encoding, 'Decoding from bytes': decoding, 'One call': calls };

type Group = keyof typeof GROUPS;
type Timing = Figures<'nanos' | 'margin'> & { name: string };

export function measureGroup({ group, scale }: { group: Group; scale: number }): Timing[] {
  const Timer = requirePeer<Timer>('benchmark');
  const maxTime = SECONDS_EACH * scale;
  // Results are kept, so that the compiler cannot leave out the work.
  const results: unknown[] = [undefined];
  return Object.entries(GROUPS[group]()).map(([name, call]) => {
    const pass = (): void => {
      for (let id = 0; id < SAMPLES; id++) results[0] = call(id);
    };
    for (const end = performance.now() + 200 * maxTime; performance.now() < end;) pass();
    const { error, stats } = new Timer(pass, { maxTime, minTime: maxTime / 20 }).run();
    if (error !== undefined) throw error;
    return { name, nanos: (1e9 * stats.mean) / SAMPLES, margin: stats.rme };
  });
}

function run({ scale, repeats }: Settings): void {
  if (isMissing('benchmark')) return;
  for (const group of Object.keys(GROUPS) as Group[]) {
    if (GROUPS[group] === calls && isMissing('lru-cache')) continue;
    const rounds = Array.from(
      { length: repeats },
      () => runAlone({}, __filename, measureGroup.name, { group, scale }) as Timing[],
    );
    const medianOf = (at: number, figure: 'nanos' | 'margin'): number =>
      median(rounds.map((round) => round[at][figure]));
    printTable(
      [group, 'ns', 'Margin, ±%', `Speed against ${rounds[0][0].name}`],
      rounds[0].map(({ name }, at) => [
        name,
        formatNumber(medianOf(at, 'nanos')),
        formatNumber(medianOf(at, 'margin'), 1),
        formatRatio(medianOf(0, 'nanos') / medianOf(at, 'nanos')),
      ]),
    );
  }
}

export const micro: Benchmark = {
  name: 'micro',
  summary: 'codecs and single calls, on a few hot values',
  repeats: 1,
  run,
};
