// As much of memcached's text protocol as the benchmark needs, with the calls of one turn in one write.
import { connect } from 'node:net';

export function connectToMemcached(port: number): {
  call(command: string): Promise<string | undefined>;
  close(): void;
} {
  const socket = connect(port, '127.0.0.1').setNoDelay().setEncoding('latin1');
  const waiters: ((value: string | undefined) => void)[] = [];
  let [incoming, outgoing] = ['', ''];
  socket.on('data', (text) => {
    incoming += String(text);
    for (let end; (end = incoming.indexOf('\r\n')) >= 0;) {
      const length = incoming.startsWith('VALUE')
        ? Number(incoming.slice(incoming.lastIndexOf(' ', end), end))
        : undefined;
      const next = length === undefined ? end + 2 : end + length + '\r\n\r\nEND\r\n'.length;
      if (next > incoming.length) return;
      waiters.shift()?.(
        length === undefined ? undefined : incoming.slice(end + 2, end + 2 + length),
      );
      incoming = incoming.slice(next);
    }
  });
  const flush = (): void => {
    socket.write(outgoing, 'latin1');
    outgoing = '';
  };
  return {
    call(command) {
      if (outgoing === '') process.nextTick(flush);
      outgoing += `${command}\r\n`;
      return new Promise((resolve) => waiters.push(resolve));
    },
    close: () => void socket.destroy(),
  };
}
