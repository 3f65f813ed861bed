const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const ANYTHING = /(?:)/;

export function isLatin1(text: string): boolean {
  if (!BEYOND_LATIN1.test(text)) return true;
  // V8 keeps the last matched string alive as `RegExp.input`. Matching an empty one releases it.
  ANYTHING.test('');
  return false;
}
