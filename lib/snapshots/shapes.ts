// The shapes that a snapshot's compact values refer to, by the numbers of the cache that wrote it.
import { native } from '../addon';
import type { ShapeReplacements } from '../addon/calls/snapshots';
import { nextTurn } from '../base/timers';
import { Limit, referenceTo } from '../values/compact/format';
import { Reader } from '../values/compact/reader';
import { refuseSnapshot } from './blocks';

export type SavedShapes = ReadonlyMap<number, Buffer>;

const PREFIX_BYTES = 4;
const SHAPES_IN_A_TURN = 256;

/** Gathers the numbers that blocks of entries refer to. */
export class UsedShapes {
  readonly #isUsed: Uint8Array = new Uint8Array(Limit.Shapes);

  add(entries: Buffer): void {
    native.markShapes(entries, this.#isUsed);
  }

  numbers(): number[] {
    const numbers: number[] = [];
    for (let at = 0; (at = this.#isUsed.indexOf(1, at)) >= 0; at++) numbers.push(at);
    return numbers;
  }
}

async function forEachInTurns<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let done = 0;
  for (const item of items) {
    visit(item);
    if (++done % SHAPES_IN_A_TURN === 0) await nextTurn();
  }
}

export async function encodeShapes(cache: number, numbers: readonly number[]): Promise<Buffer> {
  const parts: Buffer[] = [];
  await forEachInTurns(numbers, (number) => {
    const shape = native.shapeAt(cache, number) ?? refuseSnapshot('an entry has an unknown shape');
    const prefix = Buffer.allocUnsafe(PREFIX_BYTES);
    prefix.writeUInt16LE(number, 0);
    prefix.writeUInt16LE(shape.length, 2);
    parts.push(prefix, shape);
  });
  return Buffer.concat(parts);
}

export async function decodeShapes(body: Buffer): Promise<SavedShapes> {
  const shapes = new Map<number, Buffer>();
  try {
    for (let rest = Buffer.from(body); rest.length > 0;) {
      const [number, length] = [rest.readUInt16LE(0), rest.readUInt16LE(2)];
      const end = PREFIX_BYTES + length;
      if (number >= Limit.Shapes || shapes.has(number)) throw new RangeError();
      if (length > Limit.ShapeBytes || end > rest.length) throw new RangeError();
      const shape = rest.subarray(PREFIX_BYTES, end);
      Reader.namesOf(shape);
      rest = rest.subarray(end);
      if (shapes.set(number, shape).size % SHAPES_IN_A_TURN === 0) await nextTurn();
    }
  } catch {
    refuseSnapshot('its list of shapes is damaged');
  }
  return shapes;
}

/** Gives each a number in this cache. One that finds no place is written out in its entries. */
export async function adoptShapes(cache: number, shapes: SavedShapes): Promise<ShapeReplacements> {
  const parts = new Array<Buffer>(Math.max(-1, ...shapes.keys()) + 1).fill(Buffer.alloc(0));
  await forEachInTurns(shapes, ([saved, shape]) => {
    const number = native.adoptShape(cache, shape);
    parts[saved] = number === undefined ? shape : referenceTo(number);
  });
  const bounds = new Uint32Array(parts.length + 1);
  parts.forEach((part, at) => (bounds[at + 1] = bounds[at] + part.length));
  return { bytes: Buffer.concat(parts), bounds };
}
