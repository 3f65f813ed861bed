import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { request } from 'node:http';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { TierCache } from 'tiercache';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { RateLimitStore } from '../../examples/rate-limit-store.mjs';
import { SessionStore } from '../../examples/session-store.mjs';
import { openCache, range } from '../support/caches';

/** Runs an example for the tests of a suite. Its workers exit with it. */
function useExample(file) {
  const app: any = { printed: [] };
  beforeAll(async () => {
    const env = { ...process.env, PORT: '0' };
    app.child = spawn(process.execPath, [`examples/${file}`], { env, stdio: [0, 'pipe', 2] });
    const lines = createInterface(app.child.stdout).on('line', (line) => app.printed.push(line));
    [app.url] = await once(lines, 'line');
  }, 60_000);
  afterAll(() => void app.child.kill('SIGKILL'));
  // Each request has a connection of its own, so that the workers take turns.
  app.open = (method, path, headers = {}) =>
    request(app.url + path, { method, headers, agent: false });
  app.call = (...args) => answerTo(app.open(...args).end());
  return app;
}

async function answerTo(sent) {
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, headers: response.headers, body: await text(response) };
}

const workersOf = (answers) => new Set(answers.map(({ headers }) => headers.worker)).size;

describe('express.mjs', () => {
  const app = useExample('express.mjs');

  async function logIn(user, headers = {}) {
    const answer = await app.call('POST', `/login/${user}`, headers);
    return { cookie: answer.headers['set-cookie'][0].split(';')[0] };
  }

  test('every worker sees a login, a change and a logout', async () => {
    const ada = await logIn('ada');
    await answerTo(app.open('PUT', '/note', { ...ada, 'content-type': 'text/plain' }).end('hi'));
    const answers = [];
    await vi.waitUntil(async () => {
      answers.push(await app.call('GET', '/me', ada));
      return workersOf(answers) === 2;
    }, 30_000);
    for (const { body } of answers) expect(JSON.parse(body)).toEqual({ user: 'ada', note: 'hi' });
    await app.call('POST', '/logout', ada);
    for (let turn = 0; turn < 2; turn++)
      expect((await app.call('GET', '/me', ada)).status).toBe(401);
  });

  test.for([
    ['saves', '/logout'],
    ['touches', '/logout'],
    ['saves', '/login/grace'],
  ])('a request in flight that %s does not undo %s', async ([action, ending]) => {
    const cache = new TierCache({ name: `express-${app.child.pid}` });
    onTestFinished(() => cache.close());
    const reads = () => cache.stats().tenants.sessions.hits;
    const ada = await logIn('ada');
    const put = () => app.open('PUT', '/note', { ...ada, 'content-type': 'text/plain' });
    // A request that changes nothing only touches its session.
    if (action === 'touches') await answerTo(put().end('slow'));
    const before = reads();
    const upload = put();
    upload.write('slow');
    await vi.waitUntil(() => reads() > before, { timeout: 30_000, interval: 5 });
    await app.call('POST', ending, ada);
    expect((await answerTo(upload.end())).status).toBe(200);
    expect((await app.call('GET', '/me', ada)).status).toBe(401);
  });

  test('the workers together allow exactly the limit', async () => {
    const answers = await Promise.all(range(30).map(() => app.call('GET', '/search')));
    const allowed = answers.filter(({ status }) => status === 200);
    const left = allowed.map(({ headers }) => Number(headers['x-ratelimit-remaining']));
    expect(left.sort()).toEqual(range(10));
    expect(answers.filter(({ status }) => status === 429)).toHaveLength(20);
    expect(workersOf(answers)).toBe(2);
  });
});

describe('memoised-query.mjs', () => {
  const app = useExample('memoised-query.mjs');

  test('the workers share one query, and a write repeats only those with its tag', async () => {
    const prices = async (category) => {
      const answers = await Promise.all(
        range(8).map(() => app.call('GET', `/products/${category}`)),
      );
      workers.push(...answers);
      return [...new Set(answers.map(({ body }) => JSON.parse(body)[0].price))];
    };
    const workers = [];
    expect([await prices('kitchen'), await prices('garden')]).toEqual([[30], [20]]);
    await app.call('PUT', '/prices/1/25');
    expect([await prices('garden'), await prices('kitchen')]).toEqual([[20], [25]]);
    expect(workersOf(workers)).toBe(2);
    // A last write marks the end of what the database has printed.
    await app.call('PUT', '/prices/9/1');
    const verbs = () => app.printed.slice(1).map((line) => line.split(' ')[0]);
    await expect
      .poll(verbs, { timeout: 10_000 })
      .toEqual(['SELECT', 'SELECT', 'UPDATE', 'SELECT', 'UPDATE']);
  });
});

test('a session lives as long as its cookie, and is not saved again once it has ended', async () => {
  let time = 0;
  const sessions = openCache({ now: () => time, codec: 'json' });
  const store = new SessionStore(sessions);
  const call = (method, ...args) => promisify(store[method]).call(store, ...args);
  const data = { cookie: { maxAge: 1000 } };
  await call('set', 'id', data);
  time = 900;
  await call('touch', 'id', data);
  expect(sessions.remainingTtl('id')).toBe(1000);
  await call('destroy', 'id');
  await call('set', 'id', data);
  await call('set', 'spent', { cookie: { maxAge: 0 } });
  time++;
  expect(sessions.size).toBe(0);
  sessions.close();
  await expect(call('get', 'id')).rejects.toMatchObject({ code: 'ERR_TIERCACHE_CLOSED' });
});

test('a window ends on time, and a late decrement leaves no counter', () => {
  let time = 0;
  const counters = openCache({ now: () => time });
  const store = new RateLimitStore(counters, 'search:');
  store.init({ windowMs: 1000 });
  store.increment('a');
  time = 600;
  store.increment('a');
  store.decrement('a');
  expect([store.get('a').totalHits, counters.remainingTtl('search:a')]).toEqual([1, 400]);
  time = 1000;
  store.decrement('a');
  expect([store.get('a'), store.increment('a').totalHits]).toEqual([undefined, 1]);
  store.resetKey('a');
  expect(counters.size).toBe(0);
});

test('the sessions of express.mjs outlive its workers and a garbage collection', () => {
  const printed = execFileSync(process.execPath, ['--expose-gc', 'test/apps/outlive-workers.mjs'], {
    encoding: 'utf8',
    env: { ...process.env, PORT: '0' },
  });
  expect(printed.trim().split('\n').at(-1)).toBe('kept');
});
