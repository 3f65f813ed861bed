// Runs examples/express.mjs, ends its workers, and prints what is left of a session after a collection.
import cluster from 'node:cluster';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { TierCache } from 'tiercache';

/** @type {(work: (sessions: import('tiercache').Tenant) => unknown) => unknown} */
function withSessions(work) {
  const cache = new TierCache({ name: `express-${process.pid}` });
  const result = work(cache.tenant('sessions'));
  cache.close();
  return result;
}

cluster.setupPrimary({ exec: 'examples/express.mjs' });
await import('../../examples/express.mjs');
withSessions((sessions) => sessions.set('id', 'kept'));
const workers = Object.values(cluster.workers);
for (const worker of workers) worker.process.kill();
await Promise.all(workers.map((worker) => once(worker, 'exit')));
for (let round = 0; round < 3; round++) {
  globalThis.gc();
  await sleep(20);
}
console.log(withSessions((sessions) => sessions.get('id')));
