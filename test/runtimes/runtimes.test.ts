// Bun and Deno share a cache and a snapshot with Node.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, test } from 'vitest';
import { fetchPackage } from '../../scripts/packages.mjs';
import { openCache } from '../support/caches';
import { temporaryFolder, uniqueName } from '../support/processes';

const { native } = require('../../dist/addon/index.js');
const { idsOf } = require('../../dist/cache/store.js');
const { checkSamples, storeSamples } = require('./check.cjs');

const RUNTIMES = [
  {
    name: '@oven/bun-linux-x64',
    version: '1.5.0',
    integrity:
      'sha512-D42dKQKqEJGGJ7ECSHkF8BV2M/nTP6ZJPr1p1ph3LHo79R4WPicLRDewd9O7yLRnExExNmr033YebWE8INHAPg==',
    command: ['bin/bun', '--no-install'],
  },
  {
    name: '@deno/linux-x64-glibc',
    version: '2.9.6',
    integrity:
      'sha512-3md4TKLCuzsLDmfOoC5KN7NAZaxSVkMgm64vg6foD00JBADCpYS2/5QqXfzgnP5ZQz3iLP9vBQJtEgc116OAoQ==',
    command: ['deno', 'run', '--allow-all', '--no-lock', '--cached-only'],
  },
];

// Neither may look for an update or report a crash.
const OFFLINE = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' };
const STRUCTURED = 4;

describe.each(RUNTIMES)('$name', ({ command: [program, ...flags], ...wanted }) => {
  const path = join(fetchPackage(wanted), program);

  /** A shared cache, and a way to run a step of guest.cjs on it. */
  function share() {
    const name = uniqueName();
    const run = async (step, file = '') => {
      const script = join(import.meta.dirname, 'guest.cjs');
      const options = { env: { ...process.env, ...OFFLINE }, timeout: 50_000 };
      const output = await promisify(execFile)(path, [...flags, script, step, name, file], options);
      expect(output).toEqual({ stdout: 'done\n', stderr: '' });
    };
    return { cache: openCache({ name, fast: '16MiB' }), run };
  }

  test('reads what Node wrote', async () => {
    const { cache, run } = share();
    storeSamples(cache);
    await run('read');
  });

  test('writes what Node reads', async () => {
    const { cache, run } = share();
    await run('write');
    checkSamples(cache);
  });

  test("loads Node's snapshot, and saves one that Node loads", async () => {
    const { cache, run } = share();
    const file = join(temporaryFolder(), 'snapshot');
    await storeSamples(cache).save(file);
    await run('snapshot', file);
    cache.clear();
    await cache.load(file);
    checkSamples(cache);
  });

  test('counts, fetches, deletes tags and makes a tenant', async () => {
    const { cache, run } = share();
    cache.set('count', 1).set('tagged', 1, { tags: ['old'] });
    await run('operate');
    expect(cache.getMany(['count', 'loaded', 'tagged'])).toEqual([2, new Set([1]), undefined]);
    expect(cache.tenant('guest').get('key')).toBe(1);
  });

  test('is named in the error for a value that it cannot store or read', async () => {
    const { cache, run } = share();
    const ofLaterVersion = Buffer.of(0xff, 0x7f, 0x30);
    native.set(...idsOf(cache), 'unreadable', ofLaterVersion, STRUCTURED, 0, 0, undefined);
    await run('refuse');
  });
});
