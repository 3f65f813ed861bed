import { native } from '../addon';
import type { Settings } from './cache';

/** The settings that an open cache was made with, by whichever thread or process made it. */
export function settingsOf(cache: number): Settings & { isShared: boolean } {
  return JSON.parse(native.description(cache)) as Settings & { isShared: boolean };
}
