// The builder for each of a cache's shapes, for reading.
import { native } from '../../addon';
import { type Builder, compiledBuilder, copyingBuilder } from './builders';
import { Reader, refuseBytes } from './reader';

/** Compiling repays only a shape that is read often. */
const READS_BEFORE_COMPILING = 16;
/** Bounds the generated code of one thread for one cache. */
const MOST_COMPILED_FIELDS = 16_384;

export class ShapeBuilders {
  readonly #cache: number;
  readonly #builders: (Builder | undefined)[] = [];
  #compiledFields: number = 0;

  constructor(cache: number) {
    this.#cache = cache;
  }

  of(shape: number): Builder {
    return this.#builders[shape] ?? this.#learn(shape);
  }

  #learn(shape: number): Builder {
    const names = Reader.namesOf(native.shapeAt(this.#cache, shape) ?? refuseBytes());
    const copying = copyingBuilder(names);
    let reads = 0;
    // Filling the gap keeps V8 from turning the array into a slow, sparse one.
    while (this.#builders.length < shape) this.#builders.push(undefined);
    return (this.#builders[shape] = (source) => {
      if (++reads === READS_BEFORE_COMPILING)
        this.#builders[shape] = this.#compile(names) ?? copying;
      return copying(source);
    });
  }

  #compile(names: readonly string[]): Builder | undefined {
    if (this.#compiledFields + names.length > MOST_COMPILED_FIELDS) return undefined;
    this.#compiledFields += names.length;
    return compiledBuilder(names);
  }
}
