import { checkFields } from '../base/checks';
import type { Connection } from './connection';
import { readHost } from '../host/host';
import { checkRoom } from '../host/room';
import { native } from '../addon';
import { parseTierSize } from '../options/cache';

export function resize({ id, settings }: Connection, sizes: unknown): void {
  const given = checkFields(sizes, 'the sizes', ['fast', 'slow']);
  const [fast, slow] = ['fast', 'slow'].map((tier) =>
    given[tier] === undefined ? 0 : parseTierSize(given[tier], tier),
  );
  const stats = native.stats(id);
  const growth = [{ bytes: fast - stats.fast.capacity, node: settings.fast.node }];
  if (stats.slow !== null && settings.slow?.file === undefined) {
    growth.push({ bytes: slow - stats.slow.capacity, node: settings.slow?.node });
  }
  checkRoom(
    growth.filter(({ bytes }) => bytes > 0),
    readHost(),
  );
  native.resize(id, { fast, slow });
}
