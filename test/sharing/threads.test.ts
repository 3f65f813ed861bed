import { expect, test } from 'vitest';
import { runScript } from '../support/child';
import { uniqueName } from '../support/processes';

test('eight workers open, write and close 200 times, and three are terminated meanwhile', async () => {
  const result = await runScript(`
    const { Worker } = require('node:worker_threads');
    const name = '${uniqueName()}';
    const cache = new TierCache({ name, fast: '4MiB', slow: '4MiB' });
    const body = () => {
      const { workerData: { name, id, rounds }, parentPort } = require('node:worker_threads');
      const { TierCache } = require('tiercache');
      for (let round = 0; round < rounds; round++) {
        const own = new TierCache({ name });
        for (let key = 0; key < 20; key++) own.set('key:' + key, Buffer.alloc(key * 500, id));
        own.increment('rounds:' + id);
        if (round === 50) parentPort.postMessage('busy');
        own.close();
      }
    };
    const exits = [0, 1, 2, 3, 4, 5, 6, 7].map((id) => new Promise((resolve) => {
      const rounds = id < 3 ? Infinity : 200;
      const worker = new Worker('(' + body + ')()', { eval: true, workerData: { name, id, rounds } });
      if (id < 3) worker.on('message', () => worker.terminate());
      worker.on('exit', resolve);
    }));
    Promise.all(exits).then(() => {
      cache.verify();
      report([3, 4, 5, 6, 7].map((id) => cache.get('rounds:' + id)));
    });`);
  expect(result).toEqual([200, 200, 200, 200, 200]);
});

test('a process that never closes its shared cache exits by itself', async () => {
  const script = `new TierCache({ name: '${uniqueName()}' }).tenant('a', { dumpWhenIdle: { after: 1e6 } }).set('key', 1, { ttl: 1e6 });`;
  expect(await runScript(`${script} report('done')`)).toBe('done');
});
