import type { Encoded } from '../values';
import { describe, isGone } from '../base/errors';

const warned = new Set<unknown>();

/** Runs what encodes or stores a loaded value. Its waiters get it even if that fails, so it only warns. */
export function encodeLoaded(key: string, keep: () => Encoded | undefined): Encoded | undefined {
  try {
    return keep();
  } catch (error) {
    if (isGone(error)) throw error;
    const { code, message } = error as NodeJS.ErrnoException;
    if (!warned.has(code))
      process.emitWarning(`fetch() cannot keep the value of ${describe(key)}. ${message}`, {
        code,
      });
    warned.add(code);
    return undefined;
  }
}
