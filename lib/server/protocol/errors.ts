import type { Bytes } from './bytes';

/** An error reply, whose message starts with Redis's prefix. The connection goes on. */
export class ReplyError extends Error {}

/** Input after which the next command cannot be found, so the connection ends. */
export class ProtocolError extends Error {}

/** A web page can make a browser send HTTP to a local port, with commands in its body. */
export class HttpError extends ProtocolError {}

const LONGEST_QUOTE = 128;

/** As much of a client's argument as an error repeats. */
export function excerpt(argument: Bytes): Bytes {
  return argument.slice(0, LONGEST_QUOTE);
}

export function syntaxError(): ReplyError {
  return new ReplyError('ERR syntax error');
}

export function arityError(command: string): ReplyError {
  return new ReplyError(`ERR wrong number of arguments for '${command}' command`);
}
