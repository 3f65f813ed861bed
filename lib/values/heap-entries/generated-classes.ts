// A generated class for each common layout of object: its names in order, and the kind of each
// field. Its `copy` is one object literal, so V8 collects type feedback for each layout separately.
// Code that is shared by all layouts is several times slower.
import { Kind, type Part, copyPrimitives } from './parts';
import { HashCounter, hashOfNames, mix } from './hash-counter';

/** Takes the fields in order, each stored as its kind says. */
type PartClass = new (fields: readonly unknown[]) => Part;

interface Layout {
  readonly names: readonly string[];
  readonly kinds: readonly Kind[];
  readonly Class: PartClass;
  /** Another with the same quick hash. */
  readonly next: Layout | undefined;
}

// V8 makes a hash table of a literal with more fields.
const MAX_FIELDS = 127;
// Code is never freed, so these bound it for the thread. Later layouts are copied without code.
const MAX_CLASSES = 512;
const MAX_SOURCE_LENGTH = 512 * 1024;
const MAX_NAME_LENGTH = 128;

const layouts = new Map<number, Layout>();
const layoutCounts = new HashCounter();
let classCount = 0;
let sourceLength = 0;
let canGenerate = true;

/** How many classes have been generated. */
export function countClasses(): number {
  return classCount;
}

function quickHashOf(names: readonly string[], kinds: readonly Kind[]): number {
  let hash = names.length;
  for (let at = 0; at < names.length; at++) hash = mix(hash, 8 * names[at].length + kinds[at]);
  return hash;
}

function matches(layout: Layout, names: readonly string[], kinds: readonly Kind[]): boolean {
  if (layout.names.length !== names.length) return false;
  for (let at = 0; at < names.length; at++)
    if (layout.names[at] !== names[at] || layout.kinds[at] !== kinds[at]) return false;
  return true;
}

// Numeric names suggest a dictionary, and in a literal `__proto__` would set the prototype.
function isFieldName(name: string): boolean {
  return name.length <= MAX_NAME_LENGTH && name !== '__proto__' && !/^\d+$/.test(name);
}

function sourceOfField(kind: Kind, at: number): string {
  switch (kind) {
    case Kind.Primitive:
      return `this.f${at}`;
    case Kind.Time:
      return `new Date(this.f${at})`;
    case Kind.Primitives:
      return `copyPrimitives(this.f${at})`;
    case Kind.Parts:
      return `items${at}`;
    case Kind.Part:
      return `this.f${at}.copy()`;
  }
}

function sourceOfLoop(at: number): string {
  const items = `items${at}`;
  return `const ${items} = this.f${at}.slice();
    for (let at = 0; at < ${items}.length; at++) ${items}[at] = ${items}[at].copy();`;
}

/** A name appears only as JSON writes it, which is always one string literal. */
function sourceOf(names: readonly string[], kinds: readonly Kind[]): string {
  const stores = kinds.map((_, at) => `this.f${at} = fields[${at}];`);
  const loops = kinds.map((kind, at) => (kind === Kind.Parts ? sourceOfLoop(at) : ''));
  const fields = kinds.map(
    (kind, at) => `${JSON.stringify(names[at])}: ${sourceOfField(kind, at)}`,
  );
  return `return class {
    constructor(fields) { ${stores.join('')} }
    copy() { ${loops.join('')} return { ${fields.join()} }; }
  }`;
}

function generate(names: readonly string[], kinds: readonly Kind[]): PartClass | undefined {
  const source = sourceOf(names, kinds);
  try {
    const Class = new Function('copyPrimitives', source)(copyPrimitives) as PartClass;
    // No setter on Object.prototype may catch the constructor's stores.
    Object.setPrototypeOf(Class.prototype, null);
    sourceLength += source.length;
    canGenerate = ++classCount < MAX_CLASSES && sourceLength < MAX_SOURCE_LENGTH;
    return Class;
  } catch (error) {
    // The process may forbid generating code, which is final. A stack overflow (RangeError) is not.
    canGenerate = error instanceof RangeError;
    return undefined;
  }
}

/**
 * Returns the layout's generated class, if it has one. Calls with `isCounted` count towards
 * generating it.
 */
export function classOf(
  names: readonly string[],
  kinds: readonly Kind[],
  isCounted: boolean,
): PartClass | undefined {
  if (names.length > MAX_FIELDS) return undefined;
  const hash = quickHashOf(names, kinds);
  const first = layouts.get(hash);
  for (let layout = first; layout !== undefined; layout = layout.next)
    if (matches(layout, names, kinds)) return layout.Class;

  if (!canGenerate || !isCounted || !layoutCounts.count(hashOfNames(names, hash))) return undefined;
  const Class = names.every(isFieldName) ? generate(names, kinds) : undefined;
  if (Class !== undefined) layouts.set(hash, { names, kinds, Class, next: first });
  return Class;
}
