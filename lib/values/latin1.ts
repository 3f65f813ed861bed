const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const ANYTHING = /(?:)/;

export function isLatin1(text: string): boolean {
  if (!BEYOND_LATIN1.test(text)) return true;
  // The last text to match stays alive as `RegExp.input`.
  ANYTHING.test('');
  return false;
}
