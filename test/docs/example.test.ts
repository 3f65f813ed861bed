import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { temporaryFolder } from '../support/processes';

test('the example serves from one cache, and starts warm after a shutdown', async () => {
  const env = { ...process.env, PORT: '0', SNAPSHOT: join(temporaryFolder(), 'snapshot') };
  const visit = async () => {
    const server = spawn(process.execPath, ['examples/server.mjs'], { env });
    onTestFinished(() => void server.kill('SIGKILL'));
    const url = String(await once(server.stdout, 'data')).trim();
    const read = async (path) => (await fetch(url + path)).text();
    const pages = new Set(await Promise.all([1, 2, 3, 4].map(() => read('/pages/home'))));
    expect(await read('/metrics')).toContain('tiercache_tenant_entries{tenant="pages"} 1');
    server.kill('SIGTERM');
    expect(await once(server, 'exit')).toEqual([0, null]);
    return [...pages];
  };
  const first = await visit();
  expect([first.length, await visit()]).toEqual([1, first]);
});
