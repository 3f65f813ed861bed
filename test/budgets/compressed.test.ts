import { expect, test } from 'vitest';
import { inPlainBytes, inRealBytes } from '../../dist/budgets/compression.js';
import { missRatioAt } from '../../dist/model/curve.js';
import { MIB, noise, openCache, valueFor } from '../support/caches';

test('only the part of a curve beyond the fast bytes shrinks', () => {
  const holding = { bytes: 300, fastBytes: 100, savedBytes: 600 };
  const plain = [50, 100, 900].map((bytes) => ({ bytes, missRatio: 10 / bytes }));
  const real = inRealBytes(plain, holding);
  expect(real.map(({ bytes }) => bytes)).toEqual([50, 100, 300]);
  expect(inPlainBytes(real, holding)).toEqual(plain);
});

test('curves and budgets count the bytes that entries really take', async () => {
  const cache = openCache({ slow: { size: '8MiB', compress: true }, background: false });
  const [text, random] = ['text', 'random'].map((name) => cache.tenant(name, { missCost: 1 }));
  const picks = noise(240_000);
  // Each tenant has 24 MB of plain values, twice the cache.
  for (let at = 0; at < picks.length; at += 4) {
    const number = picks.readUInt32LE(at) % 8000;
    const key = `key:${number}`;
    if (!text.get(key)) text.set(key, valueFor(key, 3000));
    if (!random.get(key)) random.set(key, noise(3000, number + 1));
  }
  expect(missRatioAt(await text.missRatioCurve(), 6 * MIB)).toBeLessThan(0.25);
  expect(missRatioAt(await random.missRatioCurve(), 6 * MIB)).toBeGreaterThan(0.6);
  await cache.rebalance();
  // The one that shrinks gets what it needs, and the other the rest.
  const { tenants } = cache.stats();
  expect(tenants.text.entries).toBeGreaterThan(7000);
  expect(tenants.random.budget).toBeGreaterThan(5 * MIB);
});
