// Time for each call, with the building of its key and value, against lru-cache.
import type { Benchmark, Settings } from './harness/benchmark';
import { type Figures, measureInTurns, nanosPerCall } from './harness/isolate';
import { formatNumber, printTable, say } from './harness/table';
import {
  MIN_TIER_BYTES,
  installedSubjects,
  type Subject,
  type SubjectName,
  load,
  loadAll,
  openSubject,
  overfill,
} from './subjects';
import { VALUE_BYTES, keyOf, newValue } from './workload/entries';
import { ZipfKeys } from './workload/zipf';

const ENTRIES = 1_000_000;
const REQUESTS = 3_000_000;
const SKEW = 0.99;
const BATCH = 100;

// Budgets for each entry: one that holds them all, and one that is full at about that many.
const ROOMY_BYTES = 512;
const TIGHT_BYTES = 380;

interface Trial {
  subject: SubjectName;
  entries: number;
  requests: number;
}

function getEach(subject: Subject, ids: Int32Array): void {
  let bytes = 0;
  for (let i = 0; i < ids.length; i++) bytes += subject.get(keyOf(ids[i]))?.length ?? 0;
  if (bytes !== ids.length * VALUE_BYTES) throw new Error('A get missed.');
}

function getInBatches(subject: Subject, ids: Int32Array): void {
  for (let first = 0; first < ids.length; first += BATCH) {
    const keys: string[] = [];
    for (let i = first; i < Math.min(first + BATCH, ids.length); i++) keys.push(keyOf(ids[i]));
    if ((subject.getMany?.(keys) ?? keys.map((key) => subject.get(key))).includes(undefined))
      throw new Error('A get missed.');
  }
}

function setEach(subject: Subject, ids: Int32Array): void {
  for (let i = 0; i < ids.length; i++) subject.set(keyOf(ids[i]), newValue(i));
}

export function measureHits({
  subject,
  entries,
  requests,
}: Trial): Figures<'get' | 'getMany' | 'set'> {
  const keys = new ZipfKeys(entries, SKEW);
  const cache = openSubject(subject, { entries, bytes: MIN_TIER_BYTES + entries * ROOMY_BYTES });
  loadAll(cache, entries);

  const time = (loop: typeof getEach): number => {
    loop(cache, keys.draw(Math.ceil(requests / 10)));
    const ids = keys.draw(requests);
    return nanosPerCall(requests, () => loop(cache, ids));
  };
  return { get: time(getEach), getMany: time(getInBatches), set: time(setEach) };
}

export function measureEviction({ subject, entries, requests }: Trial): Figures<'set'> {
  const cache = openSubject(subject, { entries, bytes: entries * TIGHT_BYTES });
  const stored = overfill(cache);
  return { set: nanosPerCall(requests, () => load(cache, requests, stored)) };
}

function run({ scale, repeats }: Settings): void {
  const subjects = installedSubjects();
  const entries = Math.round(ENTRIES * scale);
  const requests = Math.round(REQUESTS * scale);
  say(
    `${formatNumber(entries)} entries, ${VALUE_BYTES}-byte strings, ` +
      `${formatNumber(requests)} calls, Zipf ${SKEW}; an evicting set stores a new key`,
  );

  const trials = subjects.map((subject) => ({ subject, entries, requests }));
  const hits = measureInTurns(__filename, measureHits, trials, repeats);
  const evictions = measureInTurns(__filename, measureEviction, trials, repeats);

  const row = (call: string, nanos: number[]): string[] => [
    call,
    ...nanos.map((time) => formatNumber(time)),
    ...nanos.slice(1).map((peerTime) => `${formatNumber(peerTime / nanos[0], 2)}×`),
  ];
  printTable(
    [
      'Call',
      ...subjects.map((subject) => `${subject}, ns`),
      ...subjects.slice(1).map((peer) => `Speed against ${peer}`),
    ],
    [
      row(
        'get',
        hits.map(({ get }) => get),
      ),
      row(
        `getMany of ${BATCH}, each key`,
        hits.map(({ getMany }) => getMany),
      ),
      row(
        'set',
        hits.map(({ set }) => set),
      ),
      row(
        'evicting set',
        evictions.map(({ set }) => set),
      ),
    ],
  );
}

export const speed: Benchmark = {
  name: 'speed',
  summary: 'get, set and evicting set against lru-cache',
  repeats: 5,
  run,
};
