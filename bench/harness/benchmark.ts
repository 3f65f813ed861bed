export interface Settings {
  /** Multiplies the numbers of entries and requests.  */
  scale: number;
  repeats: number;
  traces: readonly string[];
}

export interface Benchmark {
  name: string;
  summary: string;
  /** The default for `Settings.repeats`. */
  repeats: number;
  /** Measures, and prints its tables. */
  run(settings: Settings): void;
}
