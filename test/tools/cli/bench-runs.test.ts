import { expect, test } from 'vitest';
import { ratioCells, rotateRuns, speedOfRuns } from '../../../dist/bench/harness/runs.js';

test('each run begins with another trial, and results come back by trial', () => {
  const orders = [];
  const results = rotateRuns([...'abc'], 4, (trials) => {
    orders.push(trials.join(''));
    return trials.map((name) => name + orders.length);
  });
  expect(orders).toEqual(['abc', 'bca', 'cab', 'abc']);
  expect(results.map((runs) => runs.join(''))).toEqual(['a1a2a3a4', 'b1b2b3b4', 'c1c2c3c4']);
});

test('a speed is the median of the runs, and its spread is the lowest and highest run', () => {
  const subject = [
    [2, 4, 94],
    [1, 1, 1],
    [40, 40, 40],
  ];
  const baseline = [
    [1, 2, 7],
    [3, 3, 3],
    [10, 10, 10],
  ];
  expect(ratioCells(speedOfRuns(subject, baseline))).toEqual(['0.50×', '0.25 to 3.00']);
  expect(ratioCells(speedOfRuns(subject, baseline, 'overall'))).toEqual(['0.25×', '0.10 to 3.00']);
});
