// Each line that starts with "FIGURE" gives a figure of docs/miss-ratios.md.
import { afterAll } from 'vitest';

export function printFigure(label: string, ...values: (number | string)[]): void {
  const cells = values.map((value) => (typeof value === 'number' ? value.toFixed(4) : value));
  console.log(`FIGURE ${label}: ${cells.join(' ')}`);
}

/** Returns a function that takes values. The largest is printed when the file's tests have ended. */
export function printLargest(label: string): (value: number) => void {
  const values: number[] = [];
  afterAll(() => {
    if (values.length > 0) printFigure(`${label}, worst of ${values.length}`, Math.max(...values));
  });
  return (value) => void values.push(value);
}
