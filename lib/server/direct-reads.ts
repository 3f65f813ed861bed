// A stream allocates a Buffer for every read, which costs more than running a GET. The option `onread`
// avoids that, but a server cannot give it to the sockets that it accepts. So the socket's handle
// moves to a new socket. Handles are undocumented, so if one is not as expected, this falls back on
// ordinary `data` events.
import { Socket, type SocketConstructorOpts } from 'node:net';
import type { Bytes } from './protocol/bytes';

type WithHandle = Socket & { _handle?: { useUserBuffer?: unknown } | null };

/** Every socket reads into this, and each read is copied out before the next. */
const buffer: Buffer = Buffer.allocUnsafeSlow(64 * 1024);

/** Returns the socket to use in place of `accepted`, from which nothing may have been read yet. */
export function readDirectly(accepted: WithHandle, receive: (piece: Bytes) => void): Socket {
  const handle = accepted._handle;
  if (typeof handle?.useUserBuffer !== 'function' || accepted.readableLength > 0)
    return accepted.on('data', (piece: Buffer) => receive(piece.toString('latin1')));
  accepted._handle = null;
  accepted.destroy();
  const callback = (length: number): void => receive(buffer.toString('latin1', 0, length));
  return new Socket({ handle, onread: { buffer, callback } } as SocketConstructorOpts);
}
