// The parts of a template that need no generated code.
import { addField } from '../fields';

/** Stands for an object or an array, and makes a new one on each call. */
export interface Part {
  copy(): unknown;
}

/** How a field is stored, which decides how it is copied. */
export const enum Kind {
  /** As itself. */
  Primitive,
  /** A Date, as its time. */
  Time,
  /** An array of primitives, as itself. */
  Primitives,
  /** An array of objects, as an array of Parts. */
  Parts,
  /** Anything else, as a Part. */
  Part,
}

export function isPrimitive(value: unknown): boolean {
  return typeof value !== 'object' || value === null;
}

export function copyPrimitives(items: readonly unknown[]): unknown[] {
  // The compiler allocates a literal in line, where `slice` is a call.
  switch (items.length) {
    case 0:
      return [];
    case 1:
      return [items[0]];
    case 2:
      return [items[0], items[1]];
    case 3:
      return [items[0], items[1], items[2]];
    case 4:
      return [items[0], items[1], items[2], items[3]];
    default:
      return items.slice();
  }
}

function copyItem(item: unknown): unknown {
  return isPrimitive(item) ? item : (item as Part).copy();
}

export class DatePart implements Part {
  constructor(private readonly time: number) {}

  copy(): Date {
    return new Date(this.time);
  }
}

export class PrimitivesPart implements Part {
  constructor(private readonly items: readonly unknown[]) {}

  copy(): unknown[] {
    return this.items.slice();
  }
}

/** Each item is a primitive or a Part. */
export class ArrayPart implements Part {
  constructor(private readonly items: readonly unknown[]) {}

  copy(): unknown[] {
    const items = this.items.slice();
    for (let at = 0; at < items.length; at++) items[at] = copyItem(items[at]);
    return items;
  }
}

/** An object whose layout has no code. Each field is a primitive or a Part. */
export class ObjectPart implements Part {
  constructor(
    private readonly names: readonly string[],
    private readonly fields: readonly unknown[],
  ) {}

  copy(): object {
    const { names, fields } = this;
    const object: Record<string, unknown> = {};
    for (let at = 0; at < names.length; at++) addField(object, names[at], copyItem(fields[at]));
    return object;
  }
}
