import { execFileSync } from 'node:child_process';
import { readdirSync, readlinkSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import manifest from '../../package.json';
import { openCache } from '../support/caches';
import { uniqueName } from '../support/processes';
import { lacksProc } from '../support/systems';
import { MIB } from './fake-host';

const run = (...args) => String(execFileSync(process.execPath, [manifest.bin.tiercache, ...args]));
const total = (pages) => pages.reduce((sum, { bytes }) => sum + bytes, 0);

/** What the kernel has allocated for this process's named caches, mapped here or not. */
function allocatedBytes() {
  const files = readdirSync('/proc/self/fd').flatMap((descriptor) => {
    const path = `/proc/self/fd/${descriptor}`;
    const status = statSync(path, { throwIfNoEntry: false });
    return status && /memfd:tiercache|shm\/tiercache/.test(readlinkSync(path)) ? [status] : [];
  });
  return files.reduce((sum, { blocks }) => sum + 512 * blocks, 0);
}

const cannotCount = lacksProc('counting the pages of a named cache');

test.skipIf(cannotCount)('doctor and top count the pages that another process touched', () => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '256MiB', slow: '8MiB', background: false });
  for (let key = 0; key < 10_000; key++) cache.set(`key:${key}`, Buffer.alloc(4000));
  const { pages } = JSON.parse(run('doctor', name, '--json')).cache;
  expect(total(pages.fast) / cache.stats().fast.bytes).toBeGreaterThan(0.9);
  expect(total(pages.fast)).toBeLessThan(1.05 * allocatedBytes());
  expect(JSON.parse(run('top', name, '--interval', '0.05', '--json')).pages).toEqual(pages);
  expect(run('doctor', name)).toMatch(/^Fast pages: [\d.]+ MiB on .*\nSlow pages: /m);
});

test.skipIf(cannotCount)('looking for pages creates none', () => {
  const name = uniqueName();
  const cache = openCache({ name, fast: '1GiB', background: false });
  // Each takes a slab, and touches only its start.
  for (let tenant = 0; tenant < 200; tenant++) cache.tenant(`tenant:${tenant}`).set('key', 1);
  const before = allocatedBytes();
  const { pages } = JSON.parse(run('doctor', name, '--json')).cache;
  expect(pages.slow).toBeNull();
  expect(total(pages.fast)).toBeGreaterThan(0);
  expect(allocatedBytes() - before).toBeLessThan(MIB / 4);
});
