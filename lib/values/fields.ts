/** Gives a new plain object a field, whatever its name. */
export function addField(object: Record<string, unknown>, name: string, value: unknown): void {
  // Assigning an inherited name could call a setter, as `__proto__` does, or be refused.
  if (name in Object.prototype) {
    const field = { __proto__: null, value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(object, name, field);
  } else {
    object[name] = value;
  }
}
