// Elects the one worker of a cluster that reports a named cache.
import { createHash } from 'node:crypto';
import { native } from '../addon';

// Longer than the five seconds that prom-client waits for its workers, so no scrape has two reporters.
const REPORTER_TERM_MS = 6000;

/** The end of each term that this worker holds, by label. */
const terms: Map<string, NodeJS.Timeout> = new Map();

/**
 * Whether this worker reports the named cache with that label for its cluster. The reporter is the
 * worker that has claimed a system-wide name, which is freed if it dies. Each scrape renews its
 * term, so a worker that is no longer scraped gives the name up.
 */
export function isReporter(label: string): boolean {
  return terms.get(label)?.refresh() !== undefined || standAsReporter(label);
}

function standAsReporter(label: string): boolean {
  const digest = createHash('sha256').update(`${process.ppid}:${label}`).digest('hex');
  const address = `metrics-${digest.slice(0, 32)}`;
  if (!native.claimName(address)) return false;
  const resign = (): void => {
    clearTimeout(terms.get(label));
    process.off('disconnect', resign);
    terms.delete(label);
    native.releaseName(address);
  };
  terms.set(label, setTimeout(resign, REPORTER_TERM_MS).unref());
  process.once('disconnect', resign);
  return true;
}
