import { ARGUMENT_OVERHEAD, type ClientLimits } from '../limits';
import { ByteQueue } from './byte-queue';
import type { Bytes } from './bytes';
import { ProtocolError } from './errors';
import { splitInline } from './inline';

const [CR, LF, DOLLAR, STAR, MINUS, ZERO] = Buffer.from('\r\n$*-0');
const MOST_DIGITS = 18;
const UNKNOWN = -1;
const NONE: Bytes[] = [];
/** Room for this many arguments is made at once. A client's word is not enough for more. */
const MOST_RESERVED = 16;

// redis-py knows that a password is wanted only by Redis's exact words, so those get no hint.
function excessError({ excess }: ClientLimits, what: string, hint: string): ProtocolError {
  return new ProtocolError(`${excess} ${what}${excess === 'invalid' ? `, ${hint}` : ''}`);
}

/**
 * Finds the commands in a stream of bytes. The results do not depend on how the stream is cut into
 * pieces, and neither does the time, since an unfinished part is not read again until it can end.
 */
export class RequestParser {
  #input: Bytes = '';
  #at: number = 0;

  /** Holds an incomplete line or argument while `#input` is empty. */
  readonly #unfinished: ByteQueue = new ByteQueue();
  /**
   * `#unfinished` is parsed again once it has this length, or for an inline command once its line
   * ends.
   */
  #wanted: number = 0;
  #isInline: boolean = false;

  // The command under way.
  #arguments: Bytes[] = NONE;
  #found: number = 0;
  #missing: number = 0;
  #bulkLength: number = UNKNOWN;
  #requestBytes: number = 0;

  /** About how much memory it keeps for commands that it has not returned. */
  get bufferedBytes(): number {
    const command = this.#missing === 0 ? 0 : this.#requestBytes + this.#found * ARGUMENT_OVERHEAD;
    return command + this.#unfinished.length + this.#input.length;
  }

  get hasInput(): boolean {
    return this.#at < this.#input.length;
  }

  feed(piece: Bytes): void {
    if (this.#unfinished.length === 0) {
      this.#input = this.#input === '' ? piece : this.#input.slice(this.#at) + piece;
    } else {
      this.#unfinished.append(piece);
      const endsLine = this.#isInline && piece.includes('\n');
      if (!endsLine && this.#unfinished.length < this.#wanted) return;
      this.#input = this.#unfinished.take().toString('latin1');
    }
    this.#at = 0;
  }

  /** The next command with its arguments, or `undefined` until more is fed. Throws a `ProtocolError`. */
  next(limits: ClientLimits): Bytes[] | undefined {
    const input = this.#input;
    if (input === '') return undefined;
    while (this.#missing === 0) {
      if (this.#at === input.length) return this.#waitFor(0);
      if (input.charCodeAt(this.#at) !== STAR) {
        const words = this.#readInline(limits);
        if (words?.length !== 0) return words;
        continue;
      }
      this.#requestBytes = 0;
      const count = this.#readLength('invalid multibulk length');
      if (count === undefined) return this.#waitFor(0);
      if (count > limits.arguments)
        throw excessError(limits, 'multibulk length', `the limit is ${limits.arguments}`);
      this.#missing = Math.max(count, 0);
      this.#arguments = new Array<Bytes>(Math.min(this.#missing, MOST_RESERVED));
      this.#found = 0;
    }

    const command = this.#arguments;
    for (; this.#missing > 0; this.#missing--) {
      if (this.#bulkLength === UNKNOWN && !this.#readBulkLength(limits)) return this.#waitFor(0);
      const end = this.#at + this.#bulkLength;
      if (end + 2 > input.length) return this.#waitFor(this.#bulkLength + 2);
      if (input.charCodeAt(end) !== CR || input.charCodeAt(end + 1) !== LF)
        throw new ProtocolError('expected CRLF after an argument');
      command[this.#found++] = input.slice(this.#at, end);
      this.#requestBytes += this.#bulkLength + 2;
      this.#at = end + 2;
      this.#bulkLength = UNKNOWN;
    }
    this.#arguments = NONE;
    return command;
  }

  #waitFor(length: number, isInline: boolean = false): undefined {
    if (this.#at < this.#input.length) this.#unfinished.append(this.#input.slice(this.#at));
    this.#input = '';
    this.#at = 0;
    this.#wanted = length;
    this.#isInline = isInline;
    return undefined;
  }

  #readInline({ inlineBytes, arguments: most }: ClientLimits): Bytes[] | undefined {
    const end = this.#input.indexOf('\n', this.#at);
    if ((end < 0 ? this.#input.length : end) - this.#at > inlineBytes)
      throw new ProtocolError(`too big inline request, the limit is ${inlineBytes} bytes`);
    if (end < 0) return this.#waitFor(inlineBytes + 1, true);
    const words = splitInline(this.#input.slice(this.#at, end));
    if (words.length > most) throw new ProtocolError(`too many arguments, the limit is ${most}`);
    this.#at = end + 1;
    return words;
  }

  #readBulkLength(limits: ClientLimits): boolean {
    const { requestBytes } = limits;
    if (this.#at === this.#input.length) return false;
    if (this.#input.charCodeAt(this.#at) !== DOLLAR)
      throw new ProtocolError(`expected '$', got '${this.#input[this.#at]}'`);
    const length = this.#readLength('invalid bulk length');
    if (length === undefined) return false;
    if (length < 0) throw new ProtocolError('invalid bulk length');
    if (this.#requestBytes + length + 2 > requestBytes)
      throw excessError(limits, 'bulk length', `a request may take ${requestBytes} bytes`);
    this.#bulkLength = length;
    return true;
  }

  /** Reads a line such as `$12`, if all of it is there. */
  #readLength(complaint: string): number | undefined {
    const input = this.#input;
    const isNegative = this.#at + 1 < input.length && input.charCodeAt(this.#at + 1) === MINUS;
    const first = this.#at + (isNegative ? 2 : 1);
    let length = 0;
    for (let at = first; at < input.length; at++) {
      const code = input.charCodeAt(at);
      if (code === CR && at > first) {
        if (at + 1 === input.length) return undefined;
        if (input.charCodeAt(at + 1) !== LF) throw new ProtocolError(complaint);
        this.#requestBytes += at + 2 - this.#at;
        this.#at = at + 2;
        return isNegative ? -length : length;
      }
      const digit = code - ZERO;
      const hasLeadingZero = at > first ? length === 0 : isNegative && digit === 0;
      if (digit < 0 || digit > 9 || hasLeadingZero || at - first === MOST_DIGITS)
        throw new ProtocolError(complaint);
      length = length * 10 + digit;
    }
    return undefined;
  }
}
