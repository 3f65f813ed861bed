import { expect, test } from 'vitest';
import { range } from '../support/caches';
import { clientOf, serve } from './support';

test('a long pipeline takes turns with other clients, and is answered in order', async () => {
  const { address, cache, call } = await serve();
  const greedy = clientOf(address);
  await Promise.all([call('PING'), greedy.call('PING')]);
  // The server shares this event loop, so each of its turns lets the other client go on.
  const count = 5000;
  greedy.socket.end('INCR n\n'.repeat(count));
  let seen;
  do seen = await call('GET', 'n');
  while (seen === null);
  expect(Number(seen)).toBeLessThan(count / 2);

  expect(await greedy.closed).toBe(
    range(count)
      .map((step) => `:${step + 1}\r\n`)
      .join(''),
  );
  expect(cache.get('n')).toBe(count);
});

test('a long transaction is still one turn', async () => {
  const { address, call } = await serve();
  clientOf(address).socket.write(`MULTI\n${'INCR n\n'.repeat(5000)}EXEC\n`);
  let seen;
  do seen = await call('GET', 'n');
  while (seen === null);
  expect(seen).toBe('5000');
});
