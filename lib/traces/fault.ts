import { TierCacheError } from '../base/errors';

/** What is wrong inside a trace. Readers do not know the file's name: `inFile` adds it. */
export class TraceFault extends Error {
  /** Such as `line 7`. */
  readonly place: string | undefined;

  constructor(cause: string, place?: string) {
    super(cause);
    this.place = place;
  }
}

const FILE_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder, not a file',
  EACCES: 'permission is denied',
};

/** The error to show for a failure while reading `path`. A fault of the program stays as it is. */
export function inFile(path: string, error: unknown): unknown {
  const invalid = (message: string): Error =>
    new TierCacheError('ERR_TIERCACHE_INVALID_TRACE', message, { cause: error });

  if (error instanceof TraceFault) {
    return invalid(`${path}${error.place ? `, ${error.place}` : ''}: ${error.message}`);
  }
  const { code = '', syscall, message } = error as NodeJS.ErrnoException;
  if (code.startsWith('Z_') || code.startsWith('ZSTD_')) {
    return invalid(
      `${path}: The ${code.startsWith('Z_') ? 'gzip' : 'zstd'} data is damaged or cut short (${message}). Copy it again.`,
    );
  }
  if (syscall === undefined) return error;
  return new TierCacheError(
    'ERR_TIERCACHE_FILE',
    `Cannot read ${path}: ${FILE_PROBLEMS[code] ?? message}.`,
    { cause: error },
  );
}
