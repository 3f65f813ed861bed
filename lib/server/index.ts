// A server for clients of Redis, over a named cache.
import { createServer } from 'node:net';
import { type Endpoint, checkEndpoint, listen } from './listener';
import { warn } from './log';
import { Service, type ServiceSettings } from './service';
import { Threads } from './threads';

interface RunningServer {
  readonly address: string;
  close(): Promise<void>;
}

/** Resolves once every thread serves. */
export async function startServer(
  settings: ServiceSettings,
  wanted: Endpoint,
  threadCount: number,
): Promise<RunningServer> {
  const endpoint = await checkEndpoint(wanted, settings.password !== undefined);
  const service = await Service.open(settings);
  const threads = new Threads(settings);
  let lastId = 0;
  // Paused, so that nothing is read here from a socket that goes to another thread.
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    const id = ++lastId;
    if (!threads.offer(socket, id)) service.accept(socket, id);
  });
  const close = async (): Promise<void> => {
    server.close();
    await Promise.all([threads.close(), service.close()]);
  };

  try {
    await threads.start(threadCount - 1);
    const address = await listen(server, endpoint);
    // Such as running out of file descriptors, which costs only the client that was connecting.
    server.on('error', (error) => warn(`Cannot accept a client: ${error.message}`));
    return { address, close };
  } catch (error) {
    await close();
    throw error;
  }
}
