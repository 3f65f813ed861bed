// `tiercache serve`: a shared cache for clients of Redis.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { TierCacheError, hasCode, typeError } from '../../base/errors';
import { printable } from '../../base/text';
import { RECONFIGURE_REMEDY } from '../../cache/differences';
import { startServer } from '../../server';
import type { Endpoint } from '../../server/listener';
import { readPassword } from '../../server/password';
import { STOP_SIGNALS } from '../../server/signals';
import { checkUpstreamUrl } from '../../server/upstream';
import type { Options } from '../../types/cache-options';
import { countUpTo, tierSize } from './flags';
import { type CacheFlags, directoryFlag } from './running';

const EXAMPLES = `
It creates the cache or attaches to it, and serves until SIGTERM or Ctrl-C.

Examples:
  tiercache serve shop --port 6379 --fast 1GiB
  tiercache serve shop --socket /run/shop/cache.sock --threads 4
  tiercache serve shop --port 6379 --host 0.0.0.0 --password-file secret.txt`;

const MAX_PORT = 65_535;
const MAX_THREADS = 256;

interface Flags extends CacheFlags {
  port?: number;
  host?: string;
  socket?: string;
  fast?: number;
  slow?: number;
  compress?: boolean;
  threads: number;
  passwordFile?: string;
  upstream?: string;
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_PORT) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from 0 to ${MAX_PORT}.`);
}

function endpointOf({ port, host = '127.0.0.1', socket }: Flags): Endpoint {
  if (socket !== undefined) return { path: socket };
  if (port !== undefined) return { host, port };
  throw typeError('ERR_TIERCACHE_INVALID_OPTION', 'Give --port or --socket.');
}

function slowTierOf({ slow, compress }: Flags): Options['slow'] {
  if (!compress) return slow;
  if (slow !== undefined) return { size: slow, compress };
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    '--compress needs --slow, the size of the tier that compresses.',
  );
}

// No flag stands for `reconfigure`.
function explainMismatch(error: Error): never {
  if (!hasCode(error, 'ERR_TIERCACHE_MISMATCH')) throw error;
  const remedy = 'Leave out --fast and --slow to serve it as it is, or first stop all its holders.';
  throw new TierCacheError(
    'ERR_TIERCACHE_MISMATCH',
    error.message.replace(RECONFIGURE_REMEDY, remedy),
  );
}

async function run(name: string, flags: Flags): Promise<void> {
  const { directory, fast, upstream, passwordFile } = flags;
  const slow = slowTierOf(flags);
  const endpoint = endpointOf(flags);
  // The title replaces the command line that other users can list.
  const url = upstream === undefined ? undefined : checkUpstreamUrl(upstream);
  if (url?.password || url?.searchParams.has('password')) process.title = `tiercache serve ${name}`;
  const password = passwordFile === undefined ? undefined : readPassword(passwordFile);
  const signalled = new Promise((resolve) => {
    for (const signal of STOP_SIGNALS) process.on(signal, resolve);
  });
  // Serving goes on when nobody reads the warnings any more.
  process.stderr.on('error', () => undefined);

  const settings = { name, directory, fast, slow, password, upstream };
  const server = await startServer(settings, endpoint, flags.threads).catch(explainMismatch);
  console.log(`Listening on ${printable(server.address)}`);
  await signalled;
  await server.close();
}

export function registerServe(program: Command): void {
  program
    .command('serve')
    .description('serve a shared cache to clients of Redis')
    .argument('<name>', "the cache's name")
    .option('--port <number>', 'a TCP port, or 0 for any that is free', parsePort)
    .option('--host <address>', 'in place of 127.0.0.1; beyond loopback it needs a password')
    .addOption(
      new Option('--socket <path>', 'a Unix socket, for this user only; not on Windows').conflicts([
        'port',
        'host',
      ]),
    )
    .addOption(directoryFlag())
    .option('--fast <size>', 'the fast tier of a new cache', tierSize('--fast'))
    .option('--slow <size>', 'its slow tier', tierSize('--slow'))
    .option('--compress', 'compress the values in that tier')
    .option('--threads <count>', 'how many cores serve clients', countUpTo(MAX_THREADS), 1)
    .option('--password-file <file>', 'holds the password that clients must give')
    .option('--upstream <url>', 'a Redis that holds the data, of which the cache keeps copies')
    .addHelpText('after', EXAMPLES)
    .action(run);
}
