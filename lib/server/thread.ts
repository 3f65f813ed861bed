// The program of each further thread. It ends when the channel to its parent closes, for any reason.
import type { Socket } from 'node:net';
import { Service, type ServiceSettings } from './service';
import { STOP_SIGNALS } from './signals';
import type { FromThread, ToThread } from './threads';

let service: Service | undefined;

function leave(): void {
  if (process.connected) process.disconnect();
}

async function start(settings: ServiceSettings): Promise<void> {
  try {
    service = await Service.open(settings);
    process.send?.({} satisfies FromThread, (error: Error | null) => error && leave());
  } catch (error) {
    process.send?.({ failure: (error as Error).message } satisfies FromThread, leave);
  }
}

process.on('message', (message: ToThread, socket) => {
  if ('settings' in message) void start(message.settings);
  else if (socket) service?.accept(socket as Socket, message.id);
});
process.once('disconnect', () => {
  void Promise.resolve(service?.close()).then(() => process.exit());
});
// A terminal or a service manager signals every process of the group.
for (const signal of STOP_SIGNALS) process.on(signal, leave);
process.stderr.on('error', () => undefined);
