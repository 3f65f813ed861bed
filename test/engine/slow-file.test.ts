import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TierCacheError } from 'tiercache';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { expectConsistent, fill, lostKeys, openCache } from '../support/caches';
import { runScript } from '../support/child';
import { expectRefusal } from '../support/errors';
import { isWindows, lacksLinks, lacksProc } from '../support/systems';

let folder;
let file;

beforeEach(() => {
  folder = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'tiercache-')));
  file = join(folder, 'tier');
});
afterEach(() => fs.rmSync(folder, { recursive: true }));

const openOn = (path) => openCache({ slow: { size: '16MiB', file: path } });
const isMapped = (path) => fs.readFileSync('/proc/self/maps', 'utf8').includes(path);

test('the slow tier lives in the file until the cache closes', () => {
  const cache = openOn(file);
  const keys = fill(cache, { count: 3000, bytes: 4000 });
  expect(cache.stats().slow.entries).toBeGreaterThan(1500);
  expect(cache.stats().slow.node).toBeNull();
  expect(lostKeys(cache, keys, 4000)).toEqual([]);
  expectConsistent(cache);
  const seesMappings = !lacksProc('finding the file among the mappings');
  if (seesMappings) expect(isMapped(file)).toBe(true);

  cache.close();
  if (seesMappings) expect(isMapped(file)).toBe(false);
  expect(fs.readdirSync(folder)).toEqual([]);
});

test('a killed process leaves no file in the way of the next', async () => {
  const killed = runScript(`
    new TierCache({ slow: { size: '16MiB', file: ${JSON.stringify(file)} } });
    process.kill(process.pid, 'SIGKILL');`);
  await expect(killed).rejects.toMatchObject(
    isWindows ? { code: 1, stderr: '' } : { signal: 'SIGKILL' },
  );
  const next = openOn(file);
  expect(next.size).toBe(0);
  next.close();
});

test('two caches given one path do not share memory', () => {
  const first = openOn(file);
  if (isWindows) {
    // Under Wine a file keeps its name while it is in use.
    expectRefusal(() => openOn(file), 'FILE');
    return first.close();
  }
  const second = openOn(file);
  const keys = fill(first, { count: 3000, bytes: 4000 });
  fill(second, { count: 3000, bytes: 4000, prefix: 'other:' });
  expect(lostKeys(first, keys, 4000)).toEqual([]);
});

test.each(['precious', ''])('an existing file that holds %j is never overwritten', (content) => {
  fs.writeFileSync(file, content);
  expect(expectRefusal(() => openOn(file), 'FILE', TierCacheError).message).toContain(file);
  expect(fs.readFileSync(file, 'utf8')).toBe(content);
});

test.skipIf(lacksLinks('a link in place of the file'))(
  'a symbolic link is followed neither to a file nor to where one could be',
  () => {
    const target = join(folder, 'target');
    fs.symlinkSync(target, file);
    expectRefusal(() => openOn(file), 'FILE');
    expect(fs.readdirSync(folder)).toEqual(['tier']);

    fs.writeFileSync(target, 'precious');
    expectRefusal(() => openOn(file), 'FILE');
    expect(fs.readFileSync(file, 'utf8')).toBe('precious');
  },
);

test('a folder, and a path in a missing folder, are refused', () => {
  for (const path of [folder, join(folder, 'missing', 'tier')]) {
    expect(expectRefusal(() => openOn(path), 'FILE').message).toContain(path);
  }
});

test('what is no path is refused, and nothing is created', () => {
  for (const path of ['', 7, null, `${file}\0.more`]) {
    expectRefusal(() => openOn(path), 'INVALID_OPTION', TypeError);
  }
  expectRefusal(() => openCache({ slow: { size: '16MiB', file, node: 0 } }), 'INVALID_OPTION');
  expect(fs.readdirSync(folder)).toEqual([]);
});
