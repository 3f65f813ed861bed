// Elects the one worker of a cluster that reports a named cache.
import { createHash } from 'node:crypto';
import { createServer } from 'node:net';

// Longer than the five seconds that prom-client waits for its workers, so no scrape has two reporters.
const REPORTER_TERM_MS = 6000;

interface Term {
  isWon: Promise<boolean>;
  timer: NodeJS.Timeout;
}

const terms: Map<string, Term> = new Map();

/**
 * Whether this worker reports the named cache with that label for its cluster. The reporter is whoever
 * holds an abstract socket, which the kernel frees when it dies. Each scrape renews its term, so one
 * that is no longer asked makes way.
 */
export function isReporter(label: string): Promise<boolean> {
  const held = terms.get(label);
  held?.timer.refresh();
  return (held ?? standAsReporter(label)).isWon;
}

function standAsReporter(label: string): Term {
  const digest = createHash('sha256').update(`${process.ppid}:${label}`).digest('hex');
  const server = createServer((socket) => socket.destroy()).unref();
  const resign = (): void => {
    clearTimeout(timer);
    process.off('disconnect', resign);
    terms.delete(label);
    server.close();
  };
  const timer = setTimeout(resign, REPORTER_TERM_MS).unref();
  process.once('disconnect', resign);
  const isWon = new Promise<boolean>((resolve, reject) => {
    server.on('error', (error: NodeJS.ErrnoException) => {
      resign();
      if (error.code === 'EADDRINUSE') resolve(false);
      else reject(error);
    });
    server.listen({ path: `\0tiercache-metrics-${digest}`, exclusive: true }, () => resolve(true));
  });
  const term = { isWon, timer };
  terms.set(label, term);
  return term;
}
