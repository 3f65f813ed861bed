export interface Settings {
  /** Multiplies the numbers of entries and requests. Only 1 gives the figures in the docs. */
  scale: number;
  repeats: number;
}

export interface Benchmark {
  name: string;
  summary: string;
  /** The default for `Settings.repeats`. */
  repeats: number;
  /** Measures, and prints its tables. */
  run(settings: Settings): void;
}
