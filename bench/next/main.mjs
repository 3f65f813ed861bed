// Next.js on tiercache, on its default cache and on a Redis handler. It needs Linux and redis-server.
//   node bench/next/main.mjs [--keep FOLDER] [--repeats N] [cold] [isr] [cached]
// --keep leaves the build in that folder, and uses one that is there with this checkout's library.
import { existsSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { median } from '../../dist/bench/harness/isolate.js';
import {
  figureCells,
  ratioCells,
  speedOfRuns,
  spreadOfRuns,
} from '../../dist/bench/harness/runs.js';
import { nanosInFlight } from '../../dist/bench/harness/servers.js';
import { formatNumber, MIB, printTable, say } from '../../dist/bench/harness/table.js';
import { takeTurns } from '../../dist/bench/harness/team.js';
import { build, copyCheckout, createApp, install } from '../../scripts/next/apps.mjs';
import { fail } from '../../scripts/run.mjs';
import { request, startFleet, SUBJECTS } from './fleets.mjs';

const COLD_PAGES = 20;
const MEMORY_PAGES = 200;
const HOT_PAGES = 25;
const IN_FLIGHT = 16;
const TURNS = 13;
const WARM_UP_TURNS = 24;
// A turn takes about a sixth of a second.
const REQUESTS_A_TURN = { isr: 150, cached: 32 };

const pathsOf = (route, name, count) =>
  Array.from({ length: count }, (_, at) => `/${route}/page-${name}-${at}`);

// Several pages are under way, so that a process has stored one before the next is asked for it.
async function visitInTurn({ servers }, paths) {
  for (const server of servers)
    await nanosInFlight(paths.length, 4, (at) => request(server, paths[at]));
}

async function visitAtOnce({ servers }, paths) {
  for (const path of paths) await Promise.all(servers.map((server) => request(server, path)));
}

/** The renders for each route and way to visit, and then the MiB that are resident and live. */
async function measureCold(fleet) {
  const renders = [];
  for (const route of ['isr', 'cached'])
    for (const visit of [visitInTurn, visitAtOnce]) {
      const before = await fleet.renders();
      await visit(fleet, pathsOf(route, visit.name, COLD_PAGES));
      renders.push((await fleet.renders()) - before);
    }
  await visitInTurn(fleet, pathsOf('isr', 'memory', MEMORY_PAGES));
  fleet.checkHandler();
  const { resident, live } = await fleet.memory();
  await fleet.stop();
  return [...renders, resident / MIB, live / MIB];
}

async function runCold(start, repeats) {
  const subjects = Object.values(SUBJECTS);
  const results = await takeTurns(subjects, repeats, async (one) => measureCold(await start(one)));
  const columns = [
    'ISR, in turn',
    'At once',
    "'use cache', in turn",
    'At once',
    'MiB',
    'Live in V8',
  ];
  say(`Renders for ${COLD_PAGES} cold pages, and memory after ${MEMORY_PAGES} more`);
  printTable(
    ['Cache', ...columns.flatMap((title) => [title, 'Spread'])],
    results.map((runs, at) => [
      subjects[at].label,
      ...columns.flatMap((_, column) => figureCells(spreadOfRuns(runs.map((run) => run[column])))),
    ]),
  );
}

/** The size of a page, and for each fleet the nanoseconds of a request in each turn. */
async function measureHits(fleets, route) {
  const paths = pathsOf(route, 'hot', HOT_PAGES);
  const timeTurn = ({ servers }) =>
    nanosInFlight(REQUESTS_A_TURN[route], IN_FLIGHT, (step) =>
      request(servers[step % servers.length], paths[step % paths.length]),
    );
  await Promise.all(fleets.map((fleet) => visitInTurn(fleet, paths)));
  const bytes = await request(fleets[0].servers[0], paths[0]);

  for (let turn = 0; turn < WARM_UP_TURNS; turn++) await Promise.all(fleets.map(timeTurn));
  const renders = await Promise.all(fleets.map((fleet) => fleet.renders()));
  const nanos = await takeTurns(fleets, TURNS, timeTurn);
  for (const [at, fleet] of fleets.entries()) {
    if ((await fleet.renders()) !== renders[at])
      throw new Error(`${fleet.label} missed a hot page.`);
    if (route === 'isr') fleet.checkHandler();
    await fleet.stop();
  }
  return { bytes, nanos };
}

async function runHits(start, repeats, route) {
  const subjects = [SUBJECTS.oneFolder, SUBJECTS.tiercache];
  // The Redis handler leaves 'use cache' to the default.
  if (route === 'isr') subjects.push(SUBJECTS.redis);
  const runs = [];
  while (runs.length < repeats)
    runs.push(await measureHits(await Promise.all(subjects.map(start)), route));
  const nanos = subjects.map((_, at) => runs.map((run) => run.nanos[at]));
  say(`Hits of /${route}, pages of ${formatNumber(runs[0].bytes)} bytes`);
  printTable(
    ['Cache', 'Requests a second', 'Of the default', 'Spread'],
    subjects.map(({ label }, at) => [
      label,
      formatNumber(1e9 / median(nanos[at].map(median))),
      ...ratioCells(speedOfRuns(nanos[at], nanos[0])),
    ]),
  );
}

const PARTS = {
  cold: runCold,
  isr: (start, repeats) => runHits(start, repeats, 'isr'),
  cached: (start, repeats) => runHits(start, repeats, 'cached'),
};

const { values, positionals } = parseArgs({
  options: { keep: { type: 'string' }, repeats: { type: 'string', default: '3' } },
  allowPositionals: true,
});
const parts = positionals.length > 0 ? positionals : Object.keys(PARTS);
for (const part of parts)
  if (!Object.hasOwn(PARTS, part)) fail(`A part must be cold, isr or cached, not ${part}.`);
const repeats = Number(values.repeats);
if (!Number.isSafeInteger(repeats) || repeats < 1)
  fail(`--repeats must be a whole number from 1, not ${values.repeats}.`);

const scratch = mkdtempSync(join(tmpdir(), 'tiercache-bench-next-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
const workspace = resolve(values.keep ?? scratch);
const app = join(workspace, 'app');
if (existsSync(app)) copyCheckout(app);
else {
  mkdirSync(workspace, { recursive: true });
  install(join(import.meta.dirname, 'packages'), join(workspace, 'packages'));
  await build(createApp(app, join(workspace, 'packages'), join(import.meta.dirname, 'app')));
}
for (const part of parts)
  await PARTS[part]((subject) => startFleet(subject, app, scratch), repeats);
process.exit(0);
