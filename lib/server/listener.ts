// Where the server listens, and the rules that keep others out.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { lstatSync, unlinkSync } from 'node:fs';
import { type AddressInfo, BlockList, type Server, connect, isIPv6 } from 'node:net';
import { TierCacheError, describe, hasCode, typeError } from '../base/errors';

export type Endpoint = { host: string; port: number } | { path: string };

/** The system silently truncates a longer socket path. */
const MAX_PATH_BYTES = process.platform === 'linux' ? 107 : 103;
const BACKLOG = 4096;

const REASONS: Record<string, string> = {
  EADDRINUSE: 'it is in use',
  EADDRNOTAVAIL: 'this machine has no such address',
  EACCES: 'permission is denied, or its directory is missing',
  ENOTFOUND: 'there is no such host',
};

function textOf(endpoint: Endpoint): string {
  if ('path' in endpoint) return endpoint.path;
  return `${isIPv6(endpoint.host) ? `[${endpoint.host}]` : endpoint.host}:${endpoint.port}`;
}

function explain(error: unknown, endpoint: Endpoint): TierCacheError {
  const { code = '', message } = error as NodeJS.ErrnoException;
  return new TierCacheError(
    'ERR_TIERCACHE_LISTEN',
    `Cannot listen on ${textOf(endpoint)}: ${REASONS[code] ?? message} (${code}).`,
    { cause: error },
  );
}

function isLoopback(address: string): boolean {
  const loopback = new BlockList();
  loopback.addSubnet('127.0.0.0', 8);
  loopback.addAddress('::1', 'ipv6');
  return loopback.check(address, isIPv6(address) ? 'ipv6' : 'ipv4');
}

function refuse(message: string): never {
  throw typeError('ERR_TIERCACHE_INVALID_OPTION', message);
}

/** Turns a host's name into its address, so that the address that was checked is the one bound. */
export async function checkEndpoint(endpoint: Endpoint, hasPassword: boolean): Promise<Endpoint> {
  if ('path' in endpoint) {
    // On Windows, Node would make a named pipe. Any user can open one, even from another machine,
    // and it cannot be handed to another of the server's processes.
    if (process.platform === 'win32')
      refuse('Windows has no --socket. Give --port, with --password-file to keep other users out.');
    // Node would take a number for a port.
    const path = Number(endpoint.path) >= 0 ? `./${endpoint.path}` : endpoint.path;
    if (endpoint.path !== '' && Buffer.byteLength(path) <= MAX_PATH_BYTES) return { path };
    refuse(`--socket takes a path of 1 to ${MAX_PATH_BYTES} bytes.`);
  }
  if (endpoint.host === '') refuse('--host cannot be empty.');
  const { address } = await lookup(endpoint.host).catch((error: unknown) => {
    throw explain(error, endpoint);
  });
  if (hasPassword || isLoopback(address)) return { host: address, port: endpoint.port };
  refuse(`${describe(endpoint.host)} is not a loopback address, so it needs --password-file.`);
}

/** Whether the path is a socket that a server left behind when it died. */
async function isStale(path: string): Promise<boolean> {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return false;
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    return hasCode(error, 'ECONNREFUSED');
  } finally {
    probe.destroy();
  }
}

// The mask makes a socket private from its first moment, which a later chmod would not.
async function bind(server: Server, endpoint: Endpoint): Promise<void> {
  const mask = process.umask(0o177);
  try {
    server.listen({ ...endpoint, backlog: BACKLOG, exclusive: true });
  } finally {
    process.umask(mask);
  }
  await once(server, 'listening');
}

/** Returns the real address, as text. */
export async function listen(server: Server, endpoint: Endpoint): Promise<string> {
  try {
    if ('path' in endpoint && (await isStale(endpoint.path))) unlinkSync(endpoint.path);
    await bind(server, endpoint);
  } catch (error) {
    throw explain(error, endpoint);
  }
  if ('path' in endpoint) return endpoint.path;
  const { address, port } = server.address() as AddressInfo;
  return textOf({ host: address, port });
}
