// Public data from npm packages. Each set is cut in two: one half teaches the dictionary, and only
// the other is measured.
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { folderOfPeer } from '../harness/peers';
import { say } from '../harness/table';
import { permutation, seededRandom } from '../workload/random';

export type Value = string | object;

export interface Halves {
  teaching: Value[];
  measured: Value[];
}

interface Source {
  /** The package, and the version that the documented figures are of. */
  from?: readonly [name: string, version: string];
  read(folder: string): Value[];
}

const VEGA = ['vega-datasets', '3.3.1'] as const;
const NPM = ['npm', '11.19.1'] as const;

const readJson = <Content>(folder: string, name: string): Content =>
  JSON.parse(readFileSync(join(folder, 'data', name), 'utf8')) as Content;

const readFilms = (folder: string): object[] => readJson(folder, 'movies.json');

function readManual(folder: string): string[] {
  const pages = join(folder, 'docs', 'output');
  return readdirSync(pages, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.html'))
    .sort()
    .map((name) => readFileSync(join(pages, name), 'utf8'));
}

function randomBytes(): Buffer[] {
  const random = seededRandom(1);
  return Array.from({ length: 20_000 }, () =>
    Buffer.from(new Uint8Array(400).map(() => 256 * random())),
  );
}

const SOURCES = {
  'Earthquakes, objects': {
    from: VEGA,
    read: (folder) => readJson<{ features: object[] }>(folder, 'earthquakes.json').features,
  },
  'Films, objects': { from: VEGA, read: readFilms },
  'Films, JSON text': {
    from: VEGA,
    read: (folder) => readFilms(folder).map((film) => JSON.stringify(film)),
  },
  'HTML pages': { from: NPM, read: readManual },
  'Random bytes': { read: randomBytes },
} satisfies Record<string, Source>;

export type SetName = keyof typeof SOURCES;

/** Says which are not. */
export function installedSets(
  names: readonly SetName[] = Object.keys(SOURCES) as SetName[],
): SetName[] {
  return names.filter((name) => {
    const { from }: Source = SOURCES[name];
    if (from === undefined || folderOfPeer(from[0]) !== undefined) return true;
    say(`SKIPPED: ${name}. For the data: npm install --no-save --ignore-scripts ${from.join('@')}`);
    return false;
  });
}

/** Copies are dropped first, so that no value is in both halves. */
export function halve(values: readonly Value[]): Halves {
  const distinct = [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
  const shuffled = Array.from(permutation(distinct.length, seededRandom(1)), (at) => distinct[at]);
  const middle = Math.floor(shuffled.length / 2);
  return { teaching: shuffled.slice(0, middle), measured: shuffled.slice(middle) };
}

export function readSet(name: SetName): Halves {
  const { from, read }: Source = SOURCES[name];
  return halve(read((from && folderOfPeer(from[0])) ?? ''));
}

/** Each call makes a new copy of a measured text or object, as a read from a database would. */
export function valueMaker(name: SetName): (id: number) => Value {
  const { measured } = readSet(name);
  const isText = typeof measured[0] === 'string';
  const texts = measured.map((value) =>
    Buffer.from(isText ? (value as string) : JSON.stringify(value)),
  );
  const textOf = (id: number): string => texts[id % texts.length].toString();
  return isText ? textOf : (id): Value => JSON.parse(textOf(id)) as Value;
}
