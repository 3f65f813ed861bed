// Users' text, made safe for where it is written.
const CONTROLS = /[\p{Cc}\p{Bidi_Control}]/gu;

/** Escapes what a terminal would obey. The result is still valid inside JSON. */
export function printable(text: string): string {
  return text.replace(CONTROLS, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Quoted where it has to be, and never a formula to a spreadsheet. */
export function csvField(text: string): string {
  const inert = printable(text).replace(/^(?=\s*[=+\-@])/, "'");
  return /[",;|]|^\s|\s$/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

export function htmlText(text: string): string {
  return printable(text).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
