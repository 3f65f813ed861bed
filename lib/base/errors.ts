/** Every code that this package gives an error. */
type ErrorCode =
  | 'ERR_TIERCACHE_BUSY'
  | 'ERR_TIERCACHE_CLOSED'
  | 'ERR_TIERCACHE_CONTENDED'
  | 'ERR_TIERCACHE_CORRUPT'
  | 'ERR_TIERCACHE_DROPPED'
  | 'ERR_TIERCACHE_FILE'
  | 'ERR_TIERCACHE_FOREIGN_VALUE'
  | 'ERR_TIERCACHE_INSTALL'
  | 'ERR_TIERCACHE_INTERNAL'
  | 'ERR_TIERCACHE_INVALID_ARGUMENT'
  | 'ERR_TIERCACHE_INVALID_BOUNDS'
  | 'ERR_TIERCACHE_INVALID_KEY'
  | 'ERR_TIERCACHE_INVALID_NAME'
  | 'ERR_TIERCACHE_INVALID_OPTION'
  | 'ERR_TIERCACHE_INVALID_SIZE'
  | 'ERR_TIERCACHE_INVALID_TRACE'
  | 'ERR_TIERCACHE_INVALID_TTL'
  | 'ERR_TIERCACHE_INVALID_VALUE'
  | 'ERR_TIERCACHE_KEY_TOO_LONG'
  | 'ERR_TIERCACHE_LISTEN'
  | 'ERR_TIERCACHE_MISMATCH'
  | 'ERR_TIERCACHE_MODEL'
  | 'ERR_TIERCACHE_NOT_A_NUMBER'
  | 'ERR_TIERCACHE_NOT_EMPTY'
  | 'ERR_TIERCACHE_NOT_FOUND'
  | 'ERR_TIERCACHE_NO_MEMORY'
  | 'ERR_TIERCACHE_NO_ROOM'
  | 'ERR_TIERCACHE_NUMA'
  | 'ERR_TIERCACHE_REDIS'
  | 'ERR_TIERCACHE_SHARING'
  | 'ERR_TIERCACHE_SNAPSHOT'
  | 'ERR_TIERCACHE_THREAD'
  | 'ERR_TIERCACHE_TOO_MANY_TENANTS'
  | 'ERR_TIERCACHE_UNSUPPORTED'
  | 'ERR_TIERCACHE_VALUE_TOO_LARGE';

// Editors offer the known codes, and a program may still use one of its own or of a later release.
type AnyErrorCode = ErrorCode | (string & {});

/** A failure that is not the caller's argument: a closed cache, a refused mapping, a damaged file. */
export class TierCacheError extends Error {
  override readonly name: string = 'TierCacheError';

  /** Stable across releases; the message is not. */
  readonly code: AnyErrorCode;

  constructor(code: AnyErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function typeError(code: string, message: string, options?: ErrorOptions): TypeError {
  return Object.assign(new TypeError(message, options), { code });
}

export function rangeError(code: string, message: string): RangeError {
  return Object.assign(new RangeError(message), { code });
}

const LONGEST_QUOTE = 60;

/** Names a caller's value in a message: briefly, and without running any of its code. */
export function describe(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return JSON.stringify(
        value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value,
      );
    case 'bigint':
      return `${value}n`;
    case 'function':
    case 'symbol':
      return `a ${typeof value}`;
    case 'object':
      return value === null ? 'null' : 'an object';
    default:
      return String(value);
  }
}

export function hasCode(error: unknown, code: string): boolean {
  return (error as { code?: unknown } | null)?.code === code;
}

export function closedError(): TierCacheError {
  return new TierCacheError('ERR_TIERCACHE_CLOSED', 'The cache was closed meanwhile.');
}

/** Adds the file to an error of the snapshot format or of the system. */
export function explainFileError(error: unknown, action: string, path: string): unknown {
  const start = `Cannot ${action} ${JSON.stringify(path)}: ${(error as Error).message}.`;
  if (hasCode(error, 'ERR_TIERCACHE_SNAPSHOT')) {
    return new TierCacheError('ERR_TIERCACHE_SNAPSHOT', `${start} Use another file.`);
  }
  if ((error as NodeJS.ErrnoException).syscall === undefined) return error;
  return new TierCacheError(
    'ERR_TIERCACHE_FILE',
    `${start} Check the path, its permissions and the free space.`,
    { cause: error },
  );
}

/** Whether the cache was closed, or the tenant dropped. */
export function isGone(error: unknown): boolean {
  return hasCode(error, 'ERR_TIERCACHE_CLOSED') || hasCode(error, 'ERR_TIERCACHE_DROPPED');
}
