// A loader's value on its way to the store and to those who wait for it.
import { ValueType } from '../addon/payload';
import { describe, isGone } from '../base/errors';
import type { Encoded } from '../values';
import type { WriteDecision } from './write-decision';

/** The codes that have had their one warning. Only tests clear it. */
export const warned: Set<string | undefined> = new Set();

/** A codec may throw anything, and `emitWarning` takes only a string as a code. */
function explain(error: unknown): { code?: string; message: string } {
  try {
    const { code, message } = Object(error) as Record<string, unknown>;
    return {
      code: typeof code === 'string' ? code : undefined,
      message: typeof message === 'string' ? message : `Encoding it threw ${describe(error)}.`,
    };
  } catch {
    return { message: `Encoding it threw ${describe(error)}.` };
  }
}

/** Runs what encodes or stores a loaded value. Its waiters get it even if that fails, so it only warns. */
export function tryToKeep<T>(key: string, keep: () => T): T | undefined {
  try {
    return keep();
  } catch (error) {
    const { code, message } = explain(error);
    if (isGone({ code })) throw error;
    if (!warned.has(code))
      process.emitWarning(`fetch() cannot keep the value of ${describe(key)}. ${message}`, {
        code,
      });
    warned.add(code);
    return undefined;
  }
}

/** An unwanted value is encoded only for its waiters' copies, so a failure is worth no warning. */
export function tryToEncode(
  key: string,
  decision: WriteDecision,
  encode: () => Encoded,
): Encoded | undefined {
  if (decision.isWanted) return tryToKeep(key, encode);
  try {
    return encode();
  } catch {
    return undefined;
  }
}

/** Copies a payload that is the caller's Buffer, which a codec or a loader may fill again. */
export function withOwnBytes(encoded: Encoded): Encoded {
  const { type, payload } = encoded;
  return type === ValueType.Bytes ? { type, payload: Buffer.from(payload as Buffer) } : encoded;
}
