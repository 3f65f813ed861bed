// A trace's bytes, decompressed. It reads once and never seeks, so a pipe does as well as a file.
import { open } from 'node:fs/promises';
import { Readable, type Transform, pipeline } from 'node:stream';
import zlib from 'node:zlib';
import type { Chunks, Head } from './batch';
import { TraceFault } from './fault';
import { wholeZstdFrames } from './zstd-frames';

const CHUNK_BYTES = 64 * 1024;
const HEAD_BYTES = 16 * 1024;

// Latin-1, so that a character is a byte.
const GZIP_SIGNATURE = '\x1f\x8b\x08';
const ZSTD_SIGNATURE = '\x28\xb5\x2f\xfd';
const OTHER_PACKAGINGS: Readonly<Record<string, string>> = {
  gzip: GZIP_SIGNATURE,
  zstd: ZSTD_SIGNATURE,
  xz: '\xfd7zXZ\0',
  bzip2: 'BZh',
  zip: 'PK\x03\x04',
};
const TAR_SIGNATURE_AT = 257;

export interface Source {
  readonly head: Head;
  /** From the start, head included. */
  readonly chunks: Chunks;
  /** The share of the file that was read, or `undefined` when its length is unknown. */
  progress(): number | undefined;
  close(): void;
}

async function peek(chunks: Chunks): Promise<{ head: Head; chunks: Chunks }> {
  const rest = chunks[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < HEAD_BYTES) {
    const next = await rest.next();
    if (next.done) break;
    start = Buffer.concat([start, next.value]);
  }
  async function* whole(): Chunks {
    yield start;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return { head: start.subarray(0, HEAD_BYTES), chunks: whole() };
}

function hasSignature(head: Head, signature: string, at: number = 0): boolean {
  return head.toString('latin1', at, at + signature.length) === signature;
}

function decompressorFor(head: Head): Transform | undefined {
  const options = { chunkSize: CHUNK_BYTES };
  if (hasSignature(head, GZIP_SIGNATURE)) return zlib.createGunzip(options);
  if (!hasSignature(head, ZSTD_SIGNATURE)) return undefined;
  const create = Reflect.get(zlib, 'createZstdDecompress') as
    ((options: object) => Transform) | undefined;
  if (create !== undefined) return create(options);
  throw new TraceFault(
    'It holds zstd data, which needs Node.js 22.15 or later. Or pipe it: zstdcat FILE | tiercache COMMAND -',
  );
}

function decompress(chunks: Chunks, head: Head): Chunks | undefined {
  const decompressor = decompressorFor(head);
  if (decompressor === undefined) return undefined;
  const checked = hasSignature(head, ZSTD_SIGNATURE) ? wholeZstdFrames(chunks) : chunks;
  // A failure reaches whoever iterates the result, so the callback has nothing to do.
  return pipeline(Readable.from(checked, { objectMode: false }), decompressor, () => {});
}

// Read as a binary trace, an archive would give figures that mean nothing.
function refuseArchive(head: Head): void {
  const packaging = hasSignature(head, 'ustar', TAR_SIGNATURE_AT)
    ? 'tar'
    : Object.keys(OTHER_PACKAGINGS).find((name) => hasSignature(head, OTHER_PACKAGINGS[name]));
  if (packaging === undefined) return;
  throw new TraceFault(
    `It holds ${packaging} data, and a trace must be plain, or compressed once by gzip or zstd. Unpack it first.`,
  );
}

/** The path `-` is standard input. */
export async function openSource(path: string): Promise<Source> {
  const handle = path === '-' ? undefined : await open(path);
  const file = handle?.createReadStream({ highWaterMark: CHUNK_BYTES }) ?? process.stdin;
  try {
    const size = (await handle?.stat())?.size ?? 0;
    const raw = await peek(file);
    const unpacked = decompress(raw.chunks, raw.head);
    const plain = unpacked === undefined ? raw : await peek(unpacked);
    refuseArchive(plain.head);
    return {
      ...plain,
      progress: () => (size > 0 ? Math.min(file.bytesRead / size, 1) : undefined),
      close: () => void file.destroy(),
    };
  } catch (error) {
    file.destroy();
    throw error;
  }
}
