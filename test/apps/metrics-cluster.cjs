// Three workers with the kinds of cache that the argument lists. Prints what the scrapes gave.
const cluster = require('node:cluster');
const { once } = require('node:events');
const { AggregatorRegistry, register } = require('prom-client');
const { TierCache } = require('tiercache');
const { registerMetrics } = require('tiercache/prometheus');

const aggregator = new AggregatorRegistry();

async function scrape() {
  const workers = [cluster.fork(), cluster.fork(), cluster.fork()];
  await Promise.all(workers.map((worker) => once(worker, 'message')));
  const together = await Promise.all([aggregator.clusterMetrics(), aggregator.clusterMetrics()]);
  const own = await Promise.all(
    workers.map(async (worker) => (worker.send('own'), (await once(worker, 'message'))[0])),
  );
  // The worker that reports the named cache dies first.
  const afterLosses = [];
  const reporter = Math.max(
    0,
    own.findIndex(({ isReporter }) => isReporter),
  );
  workers.unshift(...workers.splice(reporter, 1));
  for (const worker of workers.slice(0, 2)) {
    worker.process.kill('SIGKILL');
    await Promise.all([once(worker, 'exit'), once(worker, 'disconnect')]);
    afterLosses.push(await aggregator.clusterMetrics());
  }
  console.log(JSON.stringify({ together, own: own.map(({ text }) => text), afterLosses }));
  // The process ends only if nothing keeps the last worker alive.
  workers[2].disconnect();
}

function serve() {
  for (const kind of process.argv[2].split(',')) {
    const name = kind === 'shared' ? `metrics-${process.ppid}` : undefined;
    const cache = new TierCache({ fast: '4MiB', name });
    const missCost = name ? 250 : 250 * cluster.worker.id;
    cache
      .tenant('pages', { missCost })
      .set(`key${cluster.worker.id}`, 1)
      .getMany([`key${cluster.worker.id}`, 'missing']);
    cache.tenant('pages').set('common', 1);
    registerMetrics(cache, register, { name: kind });
  }
  process.on('message', async (message) => {
    if (message !== 'own') return;
    const { values } = await register.getSingleMetric('tiercache_entries').get();
    const isReporter = values.some(({ labels }) => labels.cache === 'shared');
    process.send({ text: await register.metrics(), isReporter });
  });
  process.send('ready');
}

if (cluster.isPrimary) void scrape();
else serve();
