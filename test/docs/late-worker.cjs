// Preloaded into the example, so that its second worker asks for the port just as the primary takes
// SIGTERM, and has died by the time that the primary answers.
const cluster = require('node:cluster');
const { existsSync, readFileSync, writeFileSync } = require('node:fs');
const { Server } = require('node:net');

const [stopping, asked] = ['stopping', 'asked'].map((name) => `${process.env.SNAPSHOT}.${name}`);

function blockUntil(condition) {
  const cell = new Int32Array(new SharedArrayBuffer(4));
  for (const end = Date.now() + 30_000; !condition(); Atomics.wait(cell, 0, 0, 5))
    if (Date.now() > end) process.exit(2);
}

function hasDied(pid) {
  return /^State:\tZ.*^Threads:\t1$/ms.test(readFileSync(`/proc/${pid}/status`, 'utf8'));
}

if (cluster.isPrimary) {
  process.once('SIGTERM', () => {
    writeFileSync(stopping, '');
    blockUntil(() => existsSync(asked));
    const { pid } = cluster.workers[2].process;
    process.nextTick(() => blockUntil(() => hasDied(pid)));
  });
} else if (cluster.worker.id === 2) {
  const { listen } = Server.prototype;
  Server.prototype.listen = function (...args) {
    blockUntil(() => existsSync(stopping));
    setImmediate(() => writeFileSync(asked, ''));
    return listen.apply(this, args);
  };
}
