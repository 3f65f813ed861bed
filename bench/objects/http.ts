// Requests a second of real HTTP servers, one for each subject, which a client loads in turns.
import { connect } from 'node:net';
import type { Settings } from '../harness/benchmark';
import { median } from '../harness/isolate';
import { runsTogether, speedCells } from '../harness/runs';
import { formatNumber, printTable } from '../harness/table';
import { withTeam } from '../harness/team';
import { PAGE_BYTES } from '../workload/records';
import { ZipfKeys } from '../workload/zipf';
import type { Site, Status } from './server';
import { FEW, MANY, SKEW, besidePeer, labelOf, scaled } from './subjects';

interface ServerFigures {
  /** Milliseconds a request, in each turn. */
  turns: number[];
  cpuMicros: number;
}

/** Sends a request, and resolves when all of the answer has come. */
type Connection = (request: string) => Promise<void>;

const CONNECTIONS = 16;
const SLICES = 21;
const WARM_UP_SLICES = 10;
const REQUESTS = 15_000;
const OBJECTS_PER_REQUEST = 10;
const PAGES = 2000;

/** Node's own client is slower than its server, and would hide what the server spends. */
function openConnection(port: number): Connection {
  let waiting: { resolve(): void; reject(error: Error): void } | undefined;
  let head = '';
  let bytesLeft = 0;
  const buffer = Buffer.alloc(64 * 1024);
  const callback = (length: number): boolean => {
    if (bytesLeft > 0) {
      bytesLeft -= length;
    } else {
      const before = head.length;
      head += buffer.toString('latin1', 0, Math.min(length, 512));
      const end = head.indexOf('\r\n\r\n');
      if (end < 0) return true;
      const declared = /^HTTP\/1.1 200 .*Content-Length: (\d+)/s.exec(head);
      if (declared === null) waiting?.reject(new Error(`The server answered: ${head}`));
      bytesLeft = end + 4 + Number(declared?.[1]) - before - length;
      head = '';
    }
    if (bytesLeft === 0) waiting?.resolve();
    return true;
  };
  const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread: { buffer, callback } });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error('The server closed a connection.')));
  return (request) =>
    new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.write(request, 'latin1');
    });
}

async function timeRequests(connections: Connection[], requests: string[]): Promise<number> {
  const start = performance.now();
  const queue = requests.values();
  await Promise.all(
    connections.map(async (send) => {
      for (const request of queue) await send(request);
    }),
  );
  return performance.now() - start;
}

export function measureServers(sites: (Site & { slice: number })[]): Promise<ServerFigures[]> {
  const [{ slice }] = sites;
  const keys = new ZipfKeys(sites[0].entries, SKEW);
  const idsEach = sites[0].content === 'pages' ? 1 : OBJECTS_PER_REQUEST;
  const newRequest = (): string =>
    `GET /${keys.draw(idsEach).join()} HTTP/1.1\r\nHost: localhost\r\n\r\n`;

  return withTeam<null, Status, ServerFigures[]>(
    require.resolve('./server'),
    sites,
    async (team) => {
      const askAll = (): Promise<Status[]> => Promise.all(team.map((server) => server.ask(null)));
      const clients = (await askAll()).map(({ port }) =>
        Array.from({ length: CONNECTIONS }, () => openConnection(port)),
      );
      const load = async (slices: number): Promise<number[][]> => {
        const millis = sites.map((): number[] => []);
        for (let turn = 0; turn < slices; turn++) {
          const requests = Array.from({ length: slice }, newRequest);
          for (const place of clients.keys()) {
            const at = (turn + place) % clients.length;
            millis[at].push((await timeRequests(clients[at], requests)) / slice);
          }
        }
        return millis;
      };
      await load(WARM_UP_SLICES);
      const before = await askAll();
      const millis = await load(SLICES);
      return (await askAll()).map(({ cpuMicros }, at) => ({
        turns: millis[at],
        cpuMicros: (cpuMicros - before[at].cpuMicros) / (slice * SLICES),
      }));
    },
  );
}

// Processor time shows a difference even where the client is the limit, or a server works between
// its turns.
function compare(title: string, content: Site['content'], count: number, settings: Settings): void {
  const subjects = besidePeer('defaults');
  const entries = scaled(count, settings.scale);
  const slice = Math.ceil((REQUESTS * settings.scale) / SLICES);
  const sites = subjects.map((subject) => ({ subject, content, entries, slice }));
  const results = runsTogether(__filename, measureServers, sites, settings.repeats);
  const turns = results.map((runs) => runs.map((figures) => figures.turns));
  printTable(
    [
      `HTTP, ${title} of ${formatNumber(entries)}`,
      'Requests/s',
      `Speed against ${subjects[0]}`,
      "Server's CPU, µs a request",
      'Spread',
      'By total time',
    ],
    results.map((runs, at) => {
      const [speed, ...more] = speedCells(turns[at], turns[0]);
      return [
        labelOf(subjects[at]),
        formatNumber(1000 / median(turns[at].map(median))),
        speed,
        formatNumber(median(runs.map(({ cpuMicros }) => cpuMicros)), 1),
        ...more,
      ];
    }),
  );
}

export function httpObjects(settings: Settings): void {
  for (const count of [MANY, FEW])
    compare(`${OBJECTS_PER_REQUEST} objects`, 'objects', count, settings);
}

export function httpPages(settings: Settings): void {
  compare(`one ${PAGE_BYTES / 1000} KB page`, 'pages', PAGES, settings);
}
