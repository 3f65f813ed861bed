// Transparent huge pages. Only reported: the engine asks for them and works without.
import { readText } from './kernel-files';

/** The kernel's mode for anonymous memory: 'always', 'madvise' or 'never'; null if it has none. */
export function readHugePageMode(): string | null {
  const modes = readText('/sys/kernel/mm/transparent_hugepage/enabled');
  return /\[(\w+)\]/.exec(modes)?.[1] ?? null;
}
