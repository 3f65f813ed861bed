import { openTrace } from 'tiercache/model';

/** Numbers the keys of a trace from 0. It stops after the batch that reaches `enough` requests. */
export async function readIds(
  path: string,
  enough: number = 10_000_000,
): Promise<{ ids: number[]; keys: number }> {
  const numbers = new Map<string | number, number>();
  const ids: number[] = [];
  for await (const { keys } of await openTrace(path)) {
    for (const key of keys) ids.push(numbers.get(key) ?? numbers.set(key, numbers.size).size - 1);
    if (ids.length >= enough) break;
  }
  return { ids, keys: numbers.size };
}
