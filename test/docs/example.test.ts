import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from '../support/processes';
import { lacksProc, lacksSignals } from '../support/systems';

async function visit(snapshot, ...flags) {
  const env = { ...process.env, PORT: '0', SNAPSHOT: snapshot };
  const server = spawn(process.execPath, [...flags, 'examples/server.mjs'], { env });
  onTestFinished(() => void server.kill('SIGKILL'));
  const errors = text(server.stderr);
  const url = String(await once(server.stdout, 'data')).trim();
  const read = async (path) => (await fetch(url + path)).text();
  const pages = new Set(await Promise.all([1, 2, 3, 4].map(() => read('/pages/home'))));
  expect(await read('/metrics')).toContain('tiercache_tenant_entries{tenant="pages"} 1');
  server.kill('SIGTERM');
  expect(await once(server, 'exit'), await errors).toEqual([0, null]);
  return [...pages];
}

const SHUTDOWNS: [string, string[]][] = [['a shutdown', []]];
if (!lacksProc('a shutdown while a worker starts'))
  SHUTDOWNS.push([
    'a shutdown while a worker starts',
    ['--require', join(import.meta.dirname, 'late-worker.cjs')],
  ]);

test.skipIf(lacksSignals('the shutdown of the example')).each(SHUTDOWNS)(
  'the example serves from one cache, and starts warm after %s',
  async (_, flags) => {
    const snapshot = join(temporaryFolder(), 'snapshot');
    const first = await visit(snapshot, ...flags);
    expect([first.length, await visit(snapshot)]).toEqual([1, first]);
  },
);
