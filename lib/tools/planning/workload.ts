// One or more traces as one stream of requests, each with its tenant.
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { checkName } from '../../base/checks';
import { TierCacheError, typeError } from '../../base/errors';
import type { TraceBatch } from '../../traces/batch';
import { type Trace, type TraceOptions, openTrace } from '../../traces/trace';
import { KnownSizes } from './known-sizes';
import { type Request, blankRequest } from './request';

export type WorkloadOptions = TraceOptions;

const MAX_TENANTS = 1000;

// Several files take turns, so that all end together.
const TURNS = 4096;

class Cursor {
  readonly #batches: AsyncIterator<TraceBatch>;
  #batch?: TraceBatch;
  #at: number = 0;
  done: number = 0;
  /** The requests that had no size, nor an earlier one for their key. */
  unsized: number = 0;
  /** The lowest among its tenants. */
  sampleRate: number = 1;

  constructor(
    readonly path: string,
    readonly trace: Trace,
    readonly name: string,
    readonly length: number,
  ) {
    this.#batches = trace[Symbol.asyncIterator]();
  }

  /** Goes on until `done` is `until`, or the trace ends. */
  async advance(
    until: number,
    visit: (batch: TraceBatch, from: number, to: number) => void,
  ): Promise<void> {
    while (this.done < until) {
      if (this.#batch === undefined || this.#at === this.#batch.keys.length) {
        const next = await this.#batches.next();
        if (next.done) return;
        [this.#batch, this.#at] = [next.value, 0];
      }
      const count = Math.min(until - this.done, this.#batch.keys.length - this.#at);
      this.done += count;
      visit(this.#batch, this.#at, (this.#at += count));
    }
  }
}

export class Workload {
  readonly tenants: string[] = [];
  /** By tenant: the share of its keys that the trace holds. */
  readonly sampleRates: number[] = [];
  readonly files: Cursor[] = [];
  hasSizes: boolean = false;

  readonly #places: Map<string, number> = new Map();
  #knownSizes?: KnownSizes;

  constructor(
    readonly paths: readonly string[],
    readonly options: WorkloadOptions,
  ) {}

  async read(
    visit: (request: Request) => void,
    onProgress?: (lines: number, share: number | undefined) => void,
  ): Promise<void> {
    const cursors = this.files;
    const turns = this.paths.length === 1 ? 1 : TURNS;
    try {
      for (const path of this.paths) cursors.push(await this.#open(path, cursors));
      for (let turn = 1; turn <= turns; turn++) {
        for (const cursor of cursors) {
          await cursor.advance(
            turn === turns ? Infinity : Math.floor((cursor.length * turn) / turns),
            (batch, from, to) => {
              this.#visitAll(cursor, batch, from, to, visit);
              onProgress?.(
                cursors.reduce((lines, { done }) => lines + done, 0),
                turns === 1 ? cursor.trace.progress() : turn / turns,
              );
            },
          );
        }
      }
    } finally {
      for (const { trace } of cursors) trace.close();
    }
  }

  async #open(path: string, others: readonly Cursor[]): Promise<Cursor> {
    const { format, encoding, lookups, keyColumn, tenantColumn } = this.options;
    const { sizeColumn, ttlColumn, timeColumn } = this.options;
    const columns = { keyColumn, tenantColumn, sizeColumn, ttlColumn, timeColumn };
    const open = (): Promise<Trace> => openTrace(path, { format, encoding, lookups, ...columns });
    let [name, length] = ['default', 0];
    if (this.paths.length > 1) {
      if (path === '-' || statSync(path, { throwIfNoEntry: false })?.isFIFO()) {
        throw typeError(
          'ERR_TIERCACHE_INVALID_OPTION',
          'Several traces are each read twice, so none can be a pipe. Save it to a file.',
        );
      }
      for await (const { keys } of await open()) length += keys.length;
      const stem = basename(path).replace(/(?<=.)(\.[a-z]\w*)+$/i, '');
      name = others.some((other) => other.name === stem) ? `${stem}-${others.length + 1}` : stem;
    }
    return new Cursor(path, await open(), name, length);
  }

  #visitAll(
    file: Cursor,
    { keys, sizes, details }: TraceBatch,
    from: number,
    to: number,
    visit: (request: Request) => void,
  ): void {
    const { name } = file;
    const request = blankRequest();
    file.sampleRate = Math.min(file.sampleRate, details[from]?.sampleRate ?? 1);
    const isPlain = details.length === 0 || this.options.lookups;
    if (isPlain && from < to) request.tenant = this.#placeOf(name, details[from]?.sampleRate ?? 1);
    for (let at = from; at < to; at++) {
      request.key = keys[at];
      request.size = sizes.length === 0 ? 0 : sizes[at];
      if (request.size > 0) this.hasSizes = true;
      if (!isPlain) {
        const { operation, count, ttl, time = 0, tenant = name, sampleRate } = details[at];
        request.tenant = this.#placeOf(tenant, sampleRate);
        request.operation = operation;
        request.count = count;
        request.time = time;
        request.deadline = ttl > 0 ? time + ttl : Infinity;
        if (this.hasSizes) (this.#knownSizes ??= new KnownSizes()).complete(request);
      }
      if (request.size === 0) file.unsized++;
      request.lacksSize =
        sizes.length > 0 &&
        (request.size === 0 || (!isPlain && details[at].lacksValueSize === true));
      visit(request);
    }
  }

  #placeOf(name: string, sampleRate: number): number {
    let place = this.#places.get(name);
    if (place !== undefined) return place;
    if (this.tenants.length === MAX_TENANTS) {
      throw new TierCacheError(
        'ERR_TIERCACHE_INVALID_TRACE',
        `${this.paths.join(', ')}: There are over ${MAX_TENANTS} tenants. Give another --tenant-column, or none.`,
      );
    }
    this.#places.set(
      name,
      (place = this.tenants.push(checkName(name, "A tenant's name in the trace")) - 1),
    );
    this.sampleRates.push(sampleRate);
    return place;
  }
}
