// A fleet is four `next start` processes with one kind of cache, all empty at first.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startServer } from '../../dist/bench/harness/servers.js';
import { HOST, serve } from '../../scripts/next/apps.mjs';
import { startOrigin } from '../../scripts/next/origin.mjs';

const PROCESSES = 4;
// Many times as long as a render.
const QUIET_MS = 300;

// The default cache writes pages into the app's folder, so processes that share one share those too.
export const SUBJECTS = {
  default: { label: 'Default, a folder each', handler: 'default', folders: PROCESSES },
  oneFolder: { label: 'Default, one folder', handler: 'default', folders: 1 },
  tiercache: { label: 'tiercache', handler: 'tiercache', folders: 1 },
  redis: { label: 'Redis handler', handler: 'redis', folders: 1 },
};

const agent = new Agent({ keepAlive: true });

/** Gives the size of the page. */
export const request = ({ port }, path) =>
  new Promise((resolve, reject) => {
    get({ host: HOST, port, path, agent }, (response) => {
      let bytes = 0;
      if (response.statusCode !== 200) reject(new Error(`${path}: ${response.statusCode}`));
      response.on('data', ({ length }) => (bytes += length)).on('end', () => resolve(bytes));
    }).on('error', reject);
  });

function copyApp(app, scratch) {
  const copy = mkdtempSync(join(scratch, 'app-'));
  const omitted = [join(app, 'node_modules'), join(app, '.next/cache')];
  cpSync(app, copy, { recursive: true, filter: (path) => !omitted.includes(path) });
  symlinkSync(join(app, 'node_modules'), join(copy, 'node_modules'));
  return copy;
}

/** Pages that several processes map count once in the sum. */
const proportionalKiB = (pid) =>
  ['Pss_Anon', 'Pss_Shmem']
    .map((field) => new RegExp(`${field}: +(\\d+)`))
    .map((pattern) => Number(pattern.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'latin1'))[1]))
    .reduce((sum, size) => sum + size);

export async function startFleet({ label, handler, folders }, app, scratch) {
  const origin = await startOrigin();
  const redis = handler === 'redis' ? await startServer('redis-server') : undefined;
  const copies = Array.from({ length: folders }, () => copyApp(app, scratch));
  const env = {
    HANDLER: handler,
    ORIGIN: origin.url,
    CACHE_NAME: `${basename(scratch)}-${basename(copies[0])}`,
    ...(redis && { PEER_REDIS_URL: `redis://${HOST}:${redis.port}` }),
  };
  const servers = await Promise.all(
    Array.from({ length: PROCESSES }, (_, at) => serve(copies[at % folders], 'start', env)),
  );
  return {
    label,
    servers,
    /** Waits for those that go on in the background. */
    async renders() {
      for (let seen; seen !== origin.calls('render'); await sleep(QUIET_MS))
        seen = origin.calls('render');
      return origin.calls('render');
    },
    /** A handler that Next had ignored would leave its pages in the folder, as the default does. */
    checkHandler() {
      const found = execFileSync('find', [join(copies[0], '.next'), '-name', 'page-*.html']);
      if (found.length > 0 !== (handler === 'default'))
        throw new Error(`${label} did not use its cache:\n${servers[0].output()}`);
    },
    async memory() {
      let live = 0;
      for (const { url } of [...servers, ...servers]) {
        const usage = await (await fetch(`${url}/collect`, { method: 'POST' })).json();
        live += (usage.heapUsed + usage.external) / 2;
      }
      const pids = [...servers, ...(redis ? [redis] : [])].map(({ pid }) => pid);
      return { live, resident: 1024 * pids.reduce((sum, pid) => sum + proportionalKiB(pid), 0) };
    },
    async stop() {
      await Promise.all(servers.map((server) => server.stop()));
      origin.close();
      if (redis) process.kill(redis.pid, 'SIGKILL');
      for (const copy of copies) rmSync(copy, { recursive: true });
    },
  };
}
