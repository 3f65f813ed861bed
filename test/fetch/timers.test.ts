import { expect, test } from 'vitest';
import { openCache } from '../support/caches';

const hang = () => new Promise(() => {});
const liveTimers = () => process.getActiveResourcesInfo().filter((it) => it === 'Timeout').length;

test('a timeout keeps the process alive only while a caller waits', async () => {
  let time = 0;
  const cache = openCache({ now: () => time });
  const options = { ttl: 1, staleWhileRevalidate: 1000, timeout: 60_000 };
  await cache.fetch('key', () => 'old', options);
  time = 2;

  const before = liveTimers();
  const refreshing = cache.fetch('key', hang, options);
  expect(liveTimers()).toBe(before);
  const caller = new AbortController();
  const waiting = cache.fetch('key', hang, { signal: caller.signal });
  expect(liveTimers()).toBe(before + 1);
  caller.abort();
  expect(liveTimers()).toBe(before);

  await expect(waiting).rejects.toBe(caller.signal.reason);
  expect(await refreshing).toBe('old');
});
