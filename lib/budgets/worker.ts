// The modeller's thread. It waits in the addon, not in an event loop, and ends with its cache.
import { workerData } from 'node:worker_threads';
import { hasCode } from '../base/errors';
import { native } from '../addon';
import { Modeller } from './modeller';

function run(cache: number): void {
  native.borrow(cache);
  if (!native.claimModelling(cache)) return;
  let modeller: Modeller | undefined;
  for (;;) {
    try {
      modeller ??= new Modeller(cache);
      modeller.step();
    } catch (error) {
      if (!hasCode(error, 'ERR_TIERCACHE_BUSY')) throw error;
    }
    native.waitForSamples(cache, modeller?.patience ?? 1);
  }
}

try {
  run(workerData as number);
} catch (error) {
  if (!hasCode(error, 'ERR_TIERCACHE_CLOSED')) throw error;
} finally {
  native.close(workerData as number);
}
