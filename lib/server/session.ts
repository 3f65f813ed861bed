// What a command sees: its client's state, and what all clients of the thread share.
import type { TierCache } from '../cache/cache';
import type { Entries } from './data/entries';
import { FrozenTime } from './data/frozen-time';
import { type Database, openDatabase } from './databases';
import type { Bytes } from './protocol/bytes';
import type { Protocol, Reply } from './protocol/replies';
import type { Upstream } from './upstream';

/** A promise only with an upstream. */
export type Outcome = Reply | Promise<Reply>;

/** `args[0]` is the command's name. */
export type Handler = (session: Session, args: readonly Bytes[]) => Outcome;

/** Where a command has its keys. A negative `last` counts from the end. */
export type KeyPlaces = readonly [first: number, last: number, step: number];

export interface Context {
  readonly cache: TierCache;
  readonly upstream: Upstream | undefined;
  readonly defaultDatabase: Database;
  /** Absent if there is no password. */
  readonly isPassword: ((attempt: Bytes) => boolean) | undefined;
  readonly counts: { clients: number; connections: number; commands: number; refusals: number };
}

export interface Transaction {
  readonly queue: { run: Handler; keys: KeyPlaces | undefined; args: readonly Bytes[] }[];
  bytes: number;
  /** A command was refused, so `EXEC` will run none. */
  isSpoiled: boolean;
}

/** The two ends of a client's connection, each as `address:port`. */
export interface Ends {
  readonly remote: string;
  readonly local: string;
}

export class Session {
  readonly context: Context;
  readonly id: number;
  readonly ends: Ends;
  readonly openedAt: number = performance.now();
  database: Database;
  isAuthenticated: boolean;
  protocol: Protocol = 2;
  name: Bytes = '';
  transaction: Transaction | undefined = undefined;
  hasQuit: boolean = false;
  /** Set while time stands still. */
  frozenTime: FrozenTime | undefined = undefined;

  constructor(context: Context, id: number, ends: Ends) {
    this.context = context;
    this.id = id;
    this.ends = ends;
    this.database = context.defaultDatabase;
    this.isAuthenticated = context.isPassword === undefined;
  }

  /** Those of the selected tenant. */
  get entries(): Entries {
    const { store } = this.database;
    return this.frozenTime === undefined ? store : this.frozenTime.entriesOf(store);
  }

  /** Time stands still until `run` returns. Inside another such call it is that call's time. */
  withFrozenTime<T>(run: (frozenTime: FrozenTime) => T): T {
    const outer = this.frozenTime;
    try {
      return run((this.frozenTime ??= new FrozenTime()));
    } finally {
      this.frozenTime = outer;
    }
  }

  /** Selects the tenant, and then calls `next`. */
  select(name: string, next: () => Outcome): Outcome {
    const enter = (database: Database): Outcome => {
      this.database = database;
      return next();
    };
    const opened = openDatabase(this.context.cache, this.context.upstream, name);
    return opened instanceof Promise ? opened.then(enter) : enter(opened);
  }

  reset(): void {
    this.database = this.context.defaultDatabase;
    this.isAuthenticated = this.context.isPassword === undefined;
    this.protocol = 2;
    this.name = '';
    this.transaction = undefined;
  }
}
