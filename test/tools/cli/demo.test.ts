import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { CLI } from './command';

test('the demonstration shows the fast tier following each hot set', () => {
  const output = execFileSync(process.execPath, [`${CLI}/demo/main.js`], { encoding: 'utf8' });
  const rows = [...output.matchAll(/^ *[\d,]+ +([A-H]) .* ([\d.]+)%/gm)];
  const hotGroups = new Set(rows.map((row) => row[1]));
  expect(hotGroups.size).toBe(3);

  for (const hot of hotGroups) {
    const fastHits = rows.filter((row) => row[1] === hot).map((row) => Number(row[2]));
    expect(fastHits[0]).toBeLessThan(50);
    expect(fastHits.at(-1)).toBeGreaterThan(85);
  }
});
