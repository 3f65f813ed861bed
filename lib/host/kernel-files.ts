// The text formats of /proc and /sys. Sandboxes hide any of these files, so none is required.
import { readFileSync } from 'node:fs';

/** The file's text, or '' if it cannot be read. */
export function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return '';
  }
}

/** A file that holds one whole number; null for anything else, such as a cgroup's "max". */
export function readNumber(path: string): number | null {
  const text = readText(path);
  return /^\d+$/.test(text) ? Number(text) : null;
}

/** "0-2,8" is [0, 1, 2, 8]. */
export function parseList(text: string): number[] {
  return [...text.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: Number(last) - Number(first) + 1 }, (_, step) => Number(first) + step),
  );
}

/** The bytes on a line such as "Node 0 MemFree: 12 kB" or "inactive_file 4096". */
export function bytesOf(text: string, name: string): number | null {
  const label = name.replace(/[()]/g, '\\$&');
  const match = new RegExp(`^(?:Node \\d+ )?${label}:? +(\\d+)( kB)?$`, 'm').exec(text);
  return match && Number(match[1]) * (match[2] ? 1024 : 1);
}

export function sumOf(text: string, names: readonly string[]): number {
  return names.reduce((sum, name) => sum + (bytesOf(text, name) ?? 0), 0);
}
