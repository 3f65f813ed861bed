// What one client may cost the server. docs/serve.md states the same figures.
const KIB = 1024;
const MIB = 1024 * KIB;

export interface ClientLimits {
  /** Of one command, as it was sent. */
  readonly requestBytes: number;
  readonly arguments: number;
  readonly inlineBytes: number;
  readonly unreadBytes: number;
  /** Redis's word for a length past these limits. Clients take one of them to mean "log in". */
  readonly excess: 'unauthenticated' | 'invalid';
}

export const BEFORE_AUTH: ClientLimits = {
  requestBytes: 16 * KIB,
  arguments: 10,
  inlineBytes: 16 * KIB,
  unreadBytes: 64 * KIB,
  excess: 'unauthenticated',
};

export const AFTER_AUTH: ClientLimits = {
  requestBytes: 128 * MIB,
  arguments: 1024 * 1024,
  inlineBytes: 64 * KIB,
  unreadBytes: 64 * MIB,
  excess: 'invalid',
};

export const MAX_QUEUED_COMMANDS = 100_000;
export const MAX_QUEUED_BYTES = 128 * MIB;
export const MAX_ARRAY_REPLY_BYTES = 128 * MIB;
export const MAX_PATTERN_BYTES = 4 * KIB;
export const MAX_PASSWORD_BYTES = 4 * KIB;
export const MAX_CLIENT_NAME_BYTES = KIB;

/** How long time can stand still: room for a transaction of the most commands. */
export const FROZEN_MILLISECONDS = 10_000;
/** Of the entries that would expire meanwhile. */
export const MAX_COPIED_BYTES = 128 * MIB;

/** What an argument that is kept costs beyond its bytes. */
export const ARGUMENT_OVERHEAD = 32;

// These three are for each thread.
export const MAX_CLIENTS = 10_000;
export const MAX_CLIENTS_BEFORE_AUTH = 1000;
export const MAX_BUFFERED_BYTES = 512 * MIB;

/** After so many commands in a row, a client waits for the others of its thread. */
export const COMMANDS_IN_TURN = 256;

export const AUTH_MILLISECONDS = 10_000;
/** How long a client that is being waited for may read nothing. */
export const STALL_MILLISECONDS = 1000;

/** `SELECT` always takes the numbers below this, as Redis does by default. */
export const NUMBERED_DATABASES = 16;
/** `SELECT` makes a tenant by name only while the cache has fewer than this. */
export const MAX_TENANTS_TO_CREATE = 64;
