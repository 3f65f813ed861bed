import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SampleSize } from '../../../dist/tools/cli/sample-size';
import { Screen } from '../../../dist/tools/cli/top-screen';
import { openCache } from '../../support/caches';
import { temporaryFolder } from '../../support/processes';
import { save } from '../../traces/support';
import { tiercache } from './command';

/** Each tenant reads 100 keys of its size, twice over. */
function traceOf(sizes) {
  const rows = sizes.flatMap((size, tenant) =>
    Array.from({ length: 200 }, (_, at) => `k${at % 100},${size},t${tenant}\n`),
  );
  return save(`key,size,tenant\n${rows.join('')}`, 'trace.csv');
}

test('plan says when most of a budget would go unused', () => {
  const trace = traceOf([100_000]);
  const plan = (...flags) => tiercache('plan', trace, '--budget', ...flags).stdout;
  expect(plan('24MiB')).toMatch(/would go unused.* about 9\.5\d MiB/);
  expect(plan('16MiB')).toMatch(/^16 MiB(?!.*unused)/s);
  expect(JSON.parse(plan('16MiB', '--json')).workingSet / 1e7).toBeCloseTo(1, 2);
  expect(tiercache('plan', traceOf([10]), '--budget', '4MiB').stdout).toMatch(
    /^4 MiB(?!.*unused)/s,
  );
});

test('mrc gives each tenant its own sizes, and says how many it drew', () => {
  const path = join(temporaryFolder(), 'curves.html');
  const { stdout } = tiercache(
    'mrc',
    traceOf([30, 300_000, ...Array(7).fill(500)]),
    '--html',
    path,
  );
  const page = readFileSync(path, 'utf8').replace(/<[^>]*>/g, ' ');
  expect(page).toMatch(/t0 .* 2\.5 KiB +100\.0% +3 KiB +50\.0% *\n/);
  expect(page).toMatch(/t1 .* 25 MiB +100\.0% +30 MiB +50\.0% *\n/);
  expect(page).toContain('Only the 7 most read of 9 tenants are drawn');
  expect(stdout).toMatch(/2\.5 KiB +3 KiB *\n.*100\.0% +50\.0% +t0\n/);
  expect(stdout).toContain('Only the 6 most read of 9 tenants are drawn');
});

describe('the warning of a small sample', () => {
  function warningFor(keysByTenant, rate) {
    const sample = new SampleSize();
    for (const [tenant, keys] of Object.entries(keysByTenant))
      for (let at = 0; at < 2 * keys; at++) sample.add(tenant, at % keys);
    return sample.warning(rate);
  }

  test('gives a rate that would do', () => {
    expect(warningFor({ a: 400 }, 0.01)).toMatch(/has 400 of the 2,500 .* --rate 0\.3,/);
    expect(warningFor({ a: 4 }, 0.01)).toContain('--rate 1,');
  });

  test('names a busy tenant with few keys', () => {
    expect(warningFor({ a: 5000, b: 1000 }, 0.01)).toMatch(/tenant .b. .* --rate 0\.1,/);
  });

  test('is left out for enough keys, a quiet tenant or a full recording', () => {
    expect(warningFor({ a: 2500, b: 10 }, 0.01)).toBeUndefined();
    expect(warningFor({ a: 10 }, 1)).toBeUndefined();
  });

  test('is given for an empty recording at any rate', () => {
    expect(warningFor({}, 1)).toMatch(/^No request was recorded/);
  });
});

describe("top's screen", () => {
  function intervalOf(cache, readsByTenant) {
    const before = cache.stats();
    for (const [name, reads] of Object.entries(readsByTenant))
      for (let at = 0; at < reads; at++) cache.tenant(name).get('key');
    return { before, after: cache.stats(), seconds: 1, pages: { fast: [], slow: null } };
  }
  const namesIn = (lines) => lines.join('\n').match(/(?<= {2})t\d$/gm);

  test('keeps rows in their places until it is told to sort', () => {
    const [cache, screen] = [openCache({}), new Screen('shop')];
    expect(namesIn(screen.draw(intervalOf(cache, { t1: 1, t2: 5 })))).toEqual(['t2', 't1']);
    const later = intervalOf(cache, { t1: 5, t2: 1, t3: 9 });
    expect(namesIn(screen.draw(later))).toEqual(['t2', 't1', 't3']);
    screen.forgetOrder();
    expect(namesIn(screen.draw(later))).toEqual(['t3', 't1', 't2']);
  });

  test.each([80, 44, 30])('fits %i columns, with the names and the bar', (width) => {
    const interval = intervalOf(openCache({}), { t1: 2, ['long'.repeat(15)]: 1 });
    const lines = new Screen('shop').draw(interval, width);
    expect(Math.max(...lines.map((line) => line.length))).toBe(width);
    expect(lines.join('\n')).toMatch(/0 demoted\n.*Full\n.*% [█░]{11}\n.* t1\n.* longlong\w*…/s);
  });
});
