// An HTTP server on loopback that answers from its cache. The path lists the ids that are wanted.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { serve } from '../harness/team';
import { keyOf } from '../workload/entries';
import { PAGE_BYTES, newEntity, newPage, use } from '../workload/records';
import { ROOM_PER_OBJECT, type SubjectName, openFilled } from './subjects';

export interface Site {
  subject: SubjectName;
  content: 'objects' | 'pages';
  entries: number;
}

export interface Status {
  port: number;
  /** Of all the process's threads, since it started. */
  cpuMicros: number;
}

function openSite({ subject, content, entries }: Site): (path: string) => string {
  if (content === 'pages') {
    const pages = openFilled(subject, entries, 3 * PAGE_BYTES, newPage);
    return (path) => {
      const page = pages.get(keyOf(Number(path)));
      if (page === undefined) throw new Error(`Page ${path} was not found.`);
      return page;
    };
  }
  const cache = openFilled(subject, entries, ROOM_PER_OBJECT, newEntity);
  return (path) =>
    JSON.stringify(
      path.split(',').map((text) => {
        const id = Number(text);
        const entity = cache.get(keyOf(id));
        use(entity, id);
        return entity;
      }),
    );
}

serve((site: Site) => {
  const render = openSite(site);
  const type = site.content === 'pages' ? 'text/html; charset=utf-8' : 'application/json';
  const server = createServer({ keepAliveTimeout: 0 }, (request, response) => {
    response.setHeader('Content-Type', type);
    response.end(render((request.url as string).slice(1)));
  });
  const listening = once(server.listen(0, '127.0.0.1'), 'listening');
  return async (): Promise<Status> => {
    await listening;
    const { user, system } = process.cpuUsage();
    return { port: (server.address() as AddressInfo).port, cpuMicros: user + system };
  };
});
