import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fill, openCache, range } from '../support/caches';
import { temporaryFolder } from '../support/processes';
import { isWindows, skips } from '../support/systems';
import { seededRandom } from '../support/workloads';
import { withTrueChecksums } from './checksums';

const fixture = (version) =>
  readFileSync(join(import.meta.dirname, 'fixtures', `version-${version}.snapshot`));
const GOOD = fixture(1);
const codeOf = (promise) =>
  promise.then(
    () => 'none',
    (error) => error.code,
  );

/** ext4 flushes a file that is truncated and written again, so this makes a new one. */
function replace(path, bytes) {
  rmSync(path, { force: true });
  writeFileSync(path, bytes);
}

async function expectRefused(files) {
  const path = join(temporaryFolder(), 'snapshot');
  const cache = openCache().set('number', 'mine');
  const before = cache.stats();
  for (const bytes of files) {
    replace(path, bytes);
    expect(await codeOf(cache.load(path))).toBe('ERR_TIERCACHE_SNAPSHOT');
  }
  expect(cache.stats()).toEqual(before);
}

const places = range(GOOD.length).filter(
  (at) => at < 200 || at > GOOD.length - 200 || at % 41 === 0,
);

test('a flipped bit is refused, and changes nothing', () =>
  expectRefused(places.map((at) => GOOD.with(at, GOOD[at] ^ (1 << (at % 8))))));

test('a file that is cut short or goes on is refused', () =>
  expectRefused([
    ...places.map((length) => GOOD.subarray(0, length)),
    Buffer.concat([GOOD, GOOD]),
  ]));

test('a later version and a foreign file are named as such', async () => {
  const path = join(temporaryFolder(), 'snapshot');
  writeFileSync(path, GOOD.with(12, 3));
  await expect(openCache().load(path)).rejects.toThrow(/snapshot": it has format version 3/);
  writeFileSync(path, JSON.stringify({ some: 'other kind of file' }));
  await expect(openCache().load(path)).rejects.toThrow(/not a tiercache snapshot/);
});

test.each([1, 2])(
  'damage to version %i under true checksums never breaks the cache',
  async (version) => {
    const good = fixture(version);
    const random = seededRandom(1);
    const below = (bound) => Math.floor(random() * bound);
    const path = join(temporaryFolder(), 'snapshot');
    const targets = range(good.length).filter(
      (at) => !good.subarray(at - 16, at + 16).includes('chained chained'),
    );
    const outcomes = new Set();
    for (let round = 0; round < 1000; round++) {
      const file = Buffer.from(good);
      for (let left = 1 + below(3); left > 0; left--)
        file[targets[below(targets.length)]] = [0, 1, 255, below(256)][below(4)];
      replace(path, withTrueChecksums(file));
      const cache = openCache({ background: false });
      const outcome = await codeOf(cache.load(path));
      outcomes.add(outcome);
      if (outcome !== 'none') expect(cache.stats().sets).toBe(0);
      for (const key of cache.keys()) {
        try {
          cache.get(key);
        } catch (error) {
          expect(error.code).toBe('ERR_TIERCACHE_INVALID_VALUE');
        }
      }
      cache.verify();
      cache.close();
    }
    expect([...outcomes].sort()).toEqual(['ERR_TIERCACHE_SNAPSHOT', 'none']);
  },
);

test.skipIf(skips(isWindows, 'a full disk', 'It needs ulimit'))(
  'a disk that fills up leaves the old file',
  () => {
    const folder = temporaryFolder();
    const path = join(folder, 'snapshot');
    writeFileSync(path, GOOD);
    const script = `const cache = new (require('tiercache').TierCache)();
    for (let key = 0; key < 9000; key++) cache.set(String(key), 'v'.repeat(1000));
    cache.save(process.argv[1]).catch((error) => console.log(error.code, cache.size));`;
    const output = execFileSync('sh', [
      '-c',
      'ulimit -f 2000; exec "$@"',
      'sh',
      process.execPath,
      '-e',
      script,
      path,
    ]);
    expect(String(output)).toBe('ERR_TIERCACHE_FILE 9000\n');
    expect([readdirSync(folder), readFileSync(path).equals(GOOD)]).toEqual([['snapshot'], true]);
  },
);

test('wrong paths, and a close during a save, reject with their codes', async () => {
  const folder = temporaryFolder();
  const cache = openCache();
  fill(cache, { count: 5000 });
  const calls = [
    cache.save(folder),
    cache.save(join(folder, 'no', 'such')),
    cache.load(join(folder, 'none')),
    cache.load(folder),
    cache.save(7 as any),
  ];
  expect(await Promise.all(calls.map(codeOf))).toEqual(
    ['FILE', 'FILE', 'FILE', 'SNAPSHOT', 'INVALID_ARGUMENT'].map((code) => `ERR_TIERCACHE_${code}`),
  );
  const saving = cache.save(join(folder, 'snapshot'));
  cache.close();
  expect([await codeOf(saving), readdirSync(folder)]).toEqual(['ERR_TIERCACHE_CLOSED', []]);
});
