import { expect } from 'vitest';

/** Expects `call` to throw ERR_TIERCACHE_`code`, and returns the error. */
export function expectRefusal(call, code, type: new (...args: any[]) => Error = Error) {
  try {
    call();
  } catch (error) {
    expect(error).toBeInstanceOf(type);
    expect(error).toHaveProperty('code', `ERR_TIERCACHE_${code}`);
    return error as Error;
  }
  return expect.unreachable(`Expected ERR_TIERCACHE_${code}, but nothing was thrown.`);
}
