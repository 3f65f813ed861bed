// Replies in RESP2 and RESP3, which differ only in nulls, maps, sets and text for people.
import { MAX_ARRAY_REPLY_BYTES } from '../limits';
import type { Bytes } from './bytes';
import { ReplyError } from './errors';

export type Protocol = 2 | 3;

/** As it is sent. */
export type Reply = Bytes;

export const OK: Reply = '+OK\r\n';

export function status(text: string): Reply {
  return `+${text}\r\n`;
}

/** A line break in what a client sent must not start another reply. */
export function failure(message: Bytes): Reply {
  return `-${message.replace(/[\r\n]/g, ' ')}\r\n`;
}

export function integer(value: number | bigint): Reply {
  return `:${value}\r\n`;
}

export function bulk(bytes: Bytes): Reply {
  return `$${bytes.length}\r\n${bytes}\r\n`;
}

export function bulkOrNull(bytes: Bytes | undefined, protocol: Protocol): Reply {
  if (bytes !== undefined) return bulk(bytes);
  return protocol === 2 ? '$-1\r\n' : '_\r\n';
}

export function verbatim(text: Bytes, protocol: Protocol): Reply {
  return protocol === 2 ? bulk(text) : `=${text.length + 4}\r\ntxt:${text}\r\n`;
}

export function tooLargeError(): ReplyError {
  return new ReplyError(`ERR the reply is over the limit of ${MAX_ARRAY_REPLY_BYTES} bytes`);
}

/** Stops as soon as the reply is too large, since a short request can name a large value many times. */
export function arrayOf<T>(items: Iterable<T>, replyTo: (item: T) => Reply): Reply {
  let [count, body] = [0, ''];
  for (const item of items) {
    body += replyTo(item);
    count++;
    if (body.length > MAX_ARRAY_REPLY_BYTES) throw tooLargeError();
  }
  return `*${count}\r\n${body}`;
}

export function array(items: readonly Reply[]): Reply {
  return `*${items.length}\r\n${items.join('')}`;
}

export function set(items: readonly Reply[], protocol: Protocol): Reply {
  return protocol === 2 ? array(items) : `~${items.length}\r\n${items.join('')}`;
}

export function map(fields: Record<string, Reply>, protocol: Protocol): Reply {
  const items = Object.entries(fields).flatMap(([name, value]) => [bulk(name), value]);
  return protocol === 2 ? array(items) : `%${items.length / 2}\r\n${items.join('')}`;
}
