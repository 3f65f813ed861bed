// Makes objects from their field names and a source of values.
import { addField } from '../fields';
import { startsWithDigit } from './format';

export interface Source {
  value(): unknown;
}

export type Builder = (source: Source) => object;

const LAST_INDEX = 2 ** 32 - 2;

// V8 would allocate a thousand empty elements for `{ 1000: x }`. Briefly setting a huge index makes
// it store the elements as a dictionary instead.
function prepareForIndices(object: Record<string, unknown>, names: readonly string[]): void {
  if (!names.some((name) => startsWithDigit(name) && Number(name) > 4 * names.length + 16)) return;
  object[LAST_INDEX] = null;
  Reflect.deleteProperty(object, LAST_INDEX);
}

/** For names that are used once. */
export function build(names: readonly string[], source: Source): object {
  const object: Record<string, unknown> = {};
  prepareForIndices(object, names);
  for (const name of names) addField(object, name, source.value());
  return object;
}

/** Needs no generated code. */
export function copyingBuilder(names: readonly string[]): Builder {
  const template: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
  return (source) => {
    const object = { ...template };
    for (let at = 0; at < names.length; at++) object[names[at]] = source.value();
    return object;
  };
}

/**
 * One object literal, which is the fastest way to make an object. Undefined where generating code
 * is forbidden. A name appears only as a string literal, so it cannot run.
 */
export function compiledBuilder(names: readonly string[]): Builder | undefined {
  const fields = names.map((name) => {
    // In an object literal, `__proto__` sets the prototype unless it is written as a computed key.
    const key = name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
    return `${key}:source.value()`;
  });
  try {
    return new Function('source', `return {${fields.join()}}`) as Builder;
  } catch {
    return undefined;
  }
}
