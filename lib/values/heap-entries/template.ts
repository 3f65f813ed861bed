// Turns a decoded value into a template: a tree of parts, from which copies are made with no
// parsing and no new strings.
import {
  ArrayPart,
  DatePart,
  Kind,
  ObjectPart,
  type Part,
  PrimitivesPart,
  isPrimitive,
} from './parts';
import { classOf, countClasses } from './generated-classes';
import { BOXED_NUMBER, OBJECT_HEADER, PrimitiveTally, WORD, sizeOfArray } from './sizes';
import { sizeOfNames } from './weigh';

export interface Template {
  /** A safe estimate of all the heap that this keeps alive. */
  readonly bytes: number;
  /**
   * What to keep for making further copies. It is this object only while the tree may still be
   * rebuilt with generated code.
   */
  readonly source: Part;
  /** Equal to the value, and shares nothing that can be changed with it or with another copy. */
  copy(): unknown;
}

const TEMPLATE_BYTES = OBJECT_HEADER + 4 * WORD;
const COPIES_BETWEEN_REBUILDS = 64;

function kindOf(value: unknown): Kind {
  if (isPrimitive(value)) return Kind.Primitive;
  if (!Array.isArray(value)) return value instanceof Date ? Kind.Time : Kind.Part;
  let primitives = 0;
  for (let at = 0; at < value.length; at++) if (isPrimitive(value[at])) primitives++;
  if (primitives === value.length) return Kind.Primitives;
  return primitives === 0 ? Kind.Parts : Kind.Part;
}

class Builder {
  /** The size of everything but the primitives. */
  bytes = 0;
  readonly primitives = new PrimitiveTally();
  /** Whether some object's layout had no code. */
  lacksCode = false;

  constructor(private readonly isCounted: boolean) {}

  /** A primitive as itself, and anything else as a Part. */
  item(value: unknown): unknown {
    if (isPrimitive(value)) {
      this.primitives.add(value);
      return value;
    }
    if (Array.isArray(value)) {
      this.bytes += OBJECT_HEADER + WORD;
      return value.every(isPrimitive)
        ? new PrimitivesPart(this.#flatItems(value))
        : new ArrayPart(this.#items(value));
    }
    if (!(value instanceof Date)) return this.#object(value as object);
    this.bytes += OBJECT_HEADER + WORD;
    return new DatePart(this.#time(value));
  }

  #time(date: Date): number {
    this.bytes += BOXED_NUMBER;
    return date.getTime();
  }

  #flatItems(array: unknown[]): unknown[] {
    if (!array.every((item) => typeof item === 'number')) return this.#items(array);
    this.bytes += sizeOfArray(array.length);
    // The result of `map` stores numbers unboxed, however the decoder stored them.
    return array.map((item) => item);
  }

  #items(array: unknown[]): unknown[] {
    // A slice has none of the spare room of an array that grew.
    const items = array.slice();
    for (let at = 0; at < items.length; at++) items[at] = this.item(items[at]);
    this.bytes += sizeOfArray(items.length);
    return items;
  }

  #object(object: object): Part {
    const names = Object.keys(object);
    const fields: unknown[] = Object.values(object);
    const kinds = fields.map(kindOf);
    const Class = classOf(names, kinds, this.isCounted);
    if (Class === undefined) {
      this.lacksCode = true;
      this.bytes += OBJECT_HEADER + 2 * WORD + sizeOfArray(names.length) + sizeOfNames(names);
      return new ObjectPart(names, this.#items(fields));
    }
    for (let at = 0; at < fields.length; at++) {
      const kind = kinds[at];
      if (kind === Kind.Time) fields[at] = this.#time(fields[at] as Date);
      else if (kind === Kind.Primitives) fields[at] = this.#flatItems(fields[at] as unknown[]);
      else if (kind === Kind.Parts) fields[at] = this.#items(fields[at] as unknown[]);
      else fields[at] = this.item(fields[at]);
    }
    this.bytes += OBJECT_HEADER + WORD * fields.length;
    return new Class(fields);
  }
}

class Tree implements Template {
  readonly bytes: number;
  #root: unknown;
  /** Copies until the next check for newly generated classes, or 0 when every object has one. */
  #copiesLeft = 0;
  #classesWhenBuilt = 0;

  constructor(value: unknown) {
    this.bytes = TEMPLATE_BYTES + this.#build(value, true);
  }

  get source(): Part {
    return this.#copiesLeft === 0 && !isPrimitive(this.#root) ? (this.#root as Part) : this;
  }

  copy(): unknown {
    const root = this.#root;
    if (isPrimitive(root)) return root;
    if (this.#copiesLeft !== 0 && --this.#copiesLeft === 0) this.#takeNewCode();
    return (root as Part).copy();
  }

  #build(value: unknown, isCounted: boolean): number {
    const builder = new Builder(isCounted);
    this.#classesWhenBuilt = countClasses();
    this.#root = builder.item(value);
    this.#copiesLeft = builder.lacksCode ? COPIES_BETWEEN_REBUILDS : 0;
    return builder.bytes + builder.primitives.bytes;
  }

  // The hottest values tend to come first, before their layouts have generated classes, so they are
  // rebuilt later. That only makes a tree smaller, so `bytes` remains an upper bound.
  #takeNewCode(): void {
    if (this.#classesWhenBuilt === countClasses()) this.#copiesLeft = COPIES_BETWEEN_REBUILDS;
    else this.#build((this.#root as Part).copy(), false);
  }
}

/** Takes a tree of plain objects, arrays without holes, Dates and primitives, none reached twice. */
export function makeTemplate(value: unknown): Template {
  return new Tree(value);
}
