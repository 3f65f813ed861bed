// Sessions and a rate limit that hold across workers. In a clone: npm run build && node examples/express.mjs
//
//   curl -c jar -X POST localhost:3000/login/ada
//   curl -b jar localhost:3000/me                   ada, whichever worker answers
//   curl -b jar -X POST localhost:3000/logout
//   curl localhost:3000/search                      ten times a minute, then 429
import cluster from 'node:cluster';
import { randomUUID } from 'node:crypto';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import { TierCache } from 'tiercache';
import { RateLimitStore } from './rate-limit-store.mjs';
import { SessionStore } from './session-store.mjs';

const { PORT = '3000', SECRET = randomUUID() } = process.env;

const cache = new TierCache({ name: `express-${cluster.isPrimary ? process.pid : process.ppid}` });
const sessions = cache.tenant('sessions', { min: '16MiB', policy: 'lru', codec: 'json' });
const counters = cache.tenant('counters', { min: '4MiB', policy: 'lru' });

if (cluster.isPrimary) {
  // The primary holds the cache too, so sessions outlive the workers. Unless something refers to the
  // cache, as this listener does, the garbage collector closes it.
  process.once('exit', () => cache.close());
  for (let count = 0; count < 2; count++) cluster.fork({ SECRET });
  let listening = 0;
  cluster.on('listening', (_, { port }) => {
    if (++listening === 2) console.log(`http://127.0.0.1:${port}`);
  });
} else {
  const app = express();
  app.use((_, response, next) => {
    response.set('Worker', String(cluster.worker.id));
    next();
  });

  const limiter = rateLimit({ windowMs: 60_000, limit: 10, store: new RateLimitStore(counters) });
  app.get('/search', limiter, (_, response) => response.json([]));

  app.use(
    session({
      store: new SessionStore(sessions),
      secret: SECRET,
      resave: false,
      saveUninitialized: false,
      rolling: true,
      cookie: { maxAge: 1_800_000, sameSite: 'lax' },
    }),
  );
  // A real login checks a password first.
  app.post('/login/:user', (request, response, next) =>
    request.session.regenerate((error) => {
      if (error) return next(error);
      request.session.user = request.params.user;
      response.end();
    }),
  );
  app.post('/logout', (request, response, next) =>
    request.session.destroy((error) => (error ? next(error) : response.end())),
  );
  app.use((request, response, next) => (request.session.user ? next() : response.sendStatus(401)));
  app.get('/me', ({ session: { user, note } }, response) => response.json({ user, note }));
  // The session is read before the body arrives, so a slow upload can outlast a logout.
  app.put('/note', express.text(), (request, response) => {
    request.session.note = request.body;
    response.end();
  });
  app.listen(Number(PORT), '127.0.0.1');
}
