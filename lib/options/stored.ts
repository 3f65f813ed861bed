import { native } from '../addon';
import type { Settings } from './cache';
import type { ModelSettings } from './partition';

export interface StoredSettings extends Settings {
  /** Absent for a private cache. */
  name?: string;
  isShared: boolean;
  /** For each option that was reconfigured, digests of its first value and of its last but one. */
  earlier?: Partial<Record<keyof Settings, string[]>>;
}

/** The settings of an open cache, whichever thread or process gave them. */
export function settingsOf(cache: number): StoredSettings {
  return JSON.parse(native.description(cache)) as StoredSettings;
}

/** Gives a cheap way to read `partition`, which any holder may reconfigure. */
export function followPartition(cache: number): () => ModelSettings {
  let reconfigurations = native.reconfigurations(cache);
  let { partition } = settingsOf(cache);
  return () => {
    const latest = native.reconfigurations(cache);
    if (latest === reconfigurations) return partition;
    reconfigurations = latest;
    const found = settingsOf(cache).partition;
    // The same object for as long as it means the same.
    if (JSON.stringify(found) !== JSON.stringify(partition)) partition = found;
    return partition;
  };
}
