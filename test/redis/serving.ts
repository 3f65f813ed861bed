// `tiercache serve` as a process on loopback, and a client that keeps the bytes of each reply.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { HOST } from './servers';

/** It ends with the test. */
export async function startServe(...flags: string[]) {
  const name = `serve-${randomUUID()}`;
  const child = spawn(
    process.execPath,
    ['dist/tools/cli/main.js', 'serve', name, '--port', '0', '--fast', '32MiB', ...flags],
    { stdio: ['ignore', 'pipe', 'inherit'], env: { ...process.env, NODE_EXTRA_CA_CERTS: '' } },
  );
  const exit = once(child, 'exit');
  onTestFinished(async () => void (child.kill('SIGKILL'), await exit));
  for await (const line of createInterface(child.stdout))
    return { name, pid: child.pid, port: Number(/127\.0\.0\.1:(\d+)/.exec(line)![1]) };
  throw new Error('The server ended before it listened.');
}

export function passwordFile(password) {
  const folder = mkdtempSync(join(tmpdir(), 'tiercache-serve-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'password'), `${password}\n`, { mode: 0o600 });
  return join(folder, 'password');
}

/** All text here is Latin-1, so that a character is a byte. */
export interface Reply {
  bytes: string;
  items?: Reply[];
}

function replyAt(text: string, start: number): Reply | undefined {
  let end = text.indexOf('\r\n', start) + 2;
  if (end < 2) return undefined;
  const [type, count] = [text[start], Number(text.slice(start + 1, end - 2))];
  if ('$='.includes(type) && count >= 0) end += count + 2;
  if (end > text.length) return undefined;
  if (!'*%~'.includes(type) || count < 0) return { bytes: text.slice(start, end) };
  const items: Reply[] = [];
  while (items.length < (type === '%' ? 2 * count : count)) {
    const item = replyAt(text, end);
    if (!item) return undefined;
    items.push(item);
    end += item.bytes.length;
  }
  return { bytes: text.slice(start, end), items };
}

export const bulkText = ({ bytes }: Reply) => bytes.slice(bytes.indexOf('\r\n') + 2, -2);

export const asArray = (words: string[]) =>
  `*${words.length}\r\n${words.map((word) => `$${word.length}\r\n${word}\r\n`).join('')}`;

const escaped = (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;
const quoted = (word) => (/^[\w.:*-]+$/.test(word) ? word : `"${word.replace(/\W/g, escaped)}"`);

export const asInline = (words: string[]) => `${words.map(quoted).join(' ')}\r\n`;

export async function openWire({ port }) {
  const socket = connect(port, HOST).setNoDelay().setEncoding('latin1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  const chunks = socket[Symbol.asyncIterator]();
  let unread = '';

  /** Sends the bytes in one write, and reads so many replies. */
  async function exchange(bytes: string, count: number) {
    socket.write(bytes, 'latin1');
    const replies: Reply[] = [];
    while (replies.length < count) {
      const reply = replyAt(unread, 0);
      if (reply) {
        replies.push(reply);
        unread = unread.slice(reply.bytes.length);
        continue;
      }
      const { done, value } = await chunks.next();
      if (done) throw new Error(`The connection closed after ${JSON.stringify(replies.at(-1))}.`);
      unread += value;
    }
    return replies;
  }
  return { exchange, call: async (...words: string[]) => (await exchange(asArray(words), 1))[0] };
}
