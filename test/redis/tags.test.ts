import { expect, test, vi } from 'vitest';
import { openCache } from '../support/caches';
import { hostOn, startServer } from './servers';

test('every call that could take tags refuses them by name, and changes nothing', async () => {
  const { tier } = await hostOn(await startServer());
  await tier.set('key', 'old');
  const load = vi.fn();
  const options: any = { tags: ['x'] };
  for (const call of [
    () => tier.set('key', 'new', options),
    () => tier.setMany([['key', 'new']], options),
    () => tier.fetch('key', load, options),
    () => tier.fetch('missing', load, options),
  ]) {
    await expect(call()).rejects.toMatchObject({
      code: 'ERR_TIERCACHE_INVALID_OPTION',
      message: expect.stringContaining('The Redis tier takes no tags'),
    });
  }
  expect([await tier.getMany(['key', 'missing']), load.mock.calls]).toEqual([
    ['old', undefined],
    [],
  ]);
});

test('the local store may be ordered, and its deleteTags removes no copy', async () => {
  const { tier, store } = await hostOn(await startServer(), {
    store: openCache({ ordered: true }),
  });
  await tier.set('b', 1);
  await tier.fetch('a', () => 2);
  store.deleteTags(['a', 'b']);
  expect([...store.keys({ reverse: true })]).toEqual(['b', 'a']);
});
