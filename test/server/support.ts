import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startServer } from '../../dist/server/index.js';
import { openCache } from '../support/caches';
import { CLI } from '../tools/cli/command';

/** Arguments and replies are strings with one character for each byte. */
export function encode(...args) {
  return `*${args.length}\r\n${args.map((one) => `$${String(one).length}\r\n${one}\r\n`).join('')}`;
}

export const utf8 = (text) => Buffer.from(text).toString('latin1');

/** A reply and its end, or nothing if it is unfinished. An error keeps its minus sign. */
function decode(text, start) {
  const lineEnd = text.indexOf('\r\n', start);
  if (lineEnd < 0) return undefined;
  const [kind, line] = [text[start], text.slice(start + 1, lineEnd)];
  let at = lineEnd + 2;
  if (kind === '+' || kind === '-') return [kind === '-' ? `-${line}` : line, at];
  if (kind === ':') return [Number.isSafeInteger(Number(line)) ? Number(line) : BigInt(line), at];
  if (kind === '_' || line === '-1') return [null, at];
  if (kind === '$' || kind === '=') {
    const end = at + Number(line);
    return end + 2 > text.length ? undefined : [text.slice(at, end), end + 2];
  }
  const items: any[] = [];
  while (items.length < Number(line) * (kind === '%' ? 2 : 1)) {
    const item = decode(text, at);
    if (item === undefined) return undefined;
    items.push(item[0]);
    at = item[1];
  }
  return [items, at];
}

export function clientOf(address) {
  const socket = address.startsWith('/')
    ? connect(address)
    : connect(Number(address.split(':')[1]), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  const waiting: any[] = [];
  let text = '';
  socket.setEncoding('latin1').on('error', () => undefined);
  socket.on('data', (piece) => {
    text += piece;
    for (let reply; waiting.length > 0 && (reply = decode(text, 0)); text = text.slice(reply[1]))
      waiting.shift()(reply[0]);
  });
  const call = (...args) =>
    new Promise<any>((resolve) => {
      waiting.push(resolve);
      socket.write(encode(...args), 'latin1');
    });
  /** Resolves to what came that no call took. */
  const closed = new Promise<string>((resolve) => socket.on('close', () => resolve(text)));
  return { socket, call, closed };
}

/** A server in this process, with a holder of its cache and a client. */
export async function serve({ password = undefined as any, ...options } = {}) {
  const name = randomUUID();
  const cache = openCache({ name, fast: '16MiB', ...options });
  const { address, close } = await startServer(
    { name, password },
    { host: '127.0.0.1', port: 0 },
    1,
  );
  onTestFinished(close);
  return { cache, address, ...clientOf(address) };
}

/** The command. Resolves once it listens. */
export async function launch(name, ...flags) {
  const child = spawn(process.execPath, [join(CLI, 'main.js'), 'serve', name, ...flags]);
  onTestFinished(() => void child.kill('SIGKILL'));
  const exited = once(child, 'close');
  const [line] = await Promise.race([once(child.stdout, 'data'), exited]);
  return { child, exited, address: /^Listening on (.+)\n$/.exec(String(line))![1] };
}

export function temporaryPath(content?) {
  const directory = mkdtempSync(join(tmpdir(), 'serve-'));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  if (content !== undefined) writeFileSync(join(directory, 'file'), content);
  return join(directory, 'file');
}
