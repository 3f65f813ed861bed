export interface Ready {
  readonly bytes: number;
  copy(): unknown;
}

export function makeReady(value: unknown): Ready {
  return { bytes: weigh(value), copy: () => structuredClone(value) };
}

export function freezeDeeply<T>(value: T): T {
  if (typeof value !== 'object' || ArrayBuffer.isView(value) || Object.isFrozen(value))
    return value;
  Object.values(Object.freeze(value) as object).forEach(freezeDeeply);
  return value;
}

export function weigh(value: unknown): number {
  return 4 * JSON.stringify(value).length;
}
