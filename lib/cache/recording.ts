// record(): a running cache's sampled accesses, as a trace in CSV.
import { type FileHandle, open, rm } from 'node:fs/promises';
import { checkFields, checkNumber, isPath, refuseArgument, refuseOption } from '../base/checks';
import { explainFileError } from '../base/errors';
import { HASH_RANGE } from '../model/curves/key-hash';
import { MOST_SAMPLES, SampleKind, forEachSample } from '../addon/samples';
import { native } from '../addon';
import { POOL_NUMBERS } from '../addon/calls/tenants';
import { csvField } from '../base/text';
import { sleep } from '../base/timers';
import type { Recording } from '../types/recording';

const OPERATIONS = ['get', 'set', 'delete'];
const ENTRY_HEADER_BYTES = 16;
const POLL_INTERVAL = 5;

/** Is told of each request that is recorded. */
type RequestObserver = (tenant: string, keyHash: number) => void;

/** A full disk may take part of the rows. Half a row would make the whole file unreadable. */
async function appendWhole(file: FileHandle, rows: string): Promise<void> {
  const { size } = await file.stat();
  try {
    await file.appendFile(rows);
  } catch (error) {
    await file.truncate(size);
    throw error;
  }
}

class Recorder {
  readonly result: Recording = { requests: 0, lost: 0 };
  #cursor: number;

  constructor(
    readonly cache: number,
    readonly rate: number,
    readonly observe?: RequestObserver,
  ) {
    this.#cursor = native.recordSamples(cache, rate * HASH_RANGE, Infinity).cursor;
  }

  /** Returns whether more is waiting. */
  async drain(file: FileHandle): Promise<boolean> {
    const { count, lost, cursor } = native.recordSamples(
      this.cache,
      this.rate * HASH_RANGE,
      this.#cursor,
    );
    this.#cursor = cursor;
    this.result.lost += lost;
    if (count === 0) return false;
    const tenants = new Map(
      native
        .survey(this.cache)
        .pools.map(({ id, name }) => [id % POOL_NUMBERS, { name, field: csvField(name) }]),
    );
    let rows = '';
    let requests = 0;
    forEachSample(count, (pool, kind, hash, bytes) => {
      const tenant = tenants.get(pool);
      if (kind === SampleKind.Clear || hash >= this.rate * HASH_RANGE || tenant === undefined)
        return;
      rows += `k${hash.toString(36)},${OPERATIONS[kind]},${Math.max(0, bytes - ENTRY_HEADER_BYTES)},${tenant.field},${this.rate}\n`;
      requests++;
      this.observe?.(tenant.name, hash);
    });
    await appendWhole(file, rows);
    this.result.requests += requests;
    return count === MOST_SAMPLES;
  }
}

export async function record(
  cache: number,
  path: unknown,
  options: unknown,
  observe?: RequestObserver,
): Promise<Recording> {
  if (!isPath(path)) refuseArgument('path', path, 'a path');
  const {
    duration = 60_000,
    rate = 0.01,
    signal,
  } = checkFields(options, 'the options', ['duration', 'rate', 'signal']);
  if (signal !== undefined && !(signal instanceof AbortSignal))
    refuseOption('signal', signal, 'an AbortSignal');
  const end = performance.now() + checkNumber(duration, 'duration', 0, Infinity);
  const recorder = new Recorder(cache, checkNumber(rate, 'rate', 1e-6, 1), observe);
  let file: FileHandle | undefined;
  try {
    file = await open(path, 'wx', 0o600);
    await file.appendFile('key,op,size,tenant,sample_rate\n');
    for (let isOver = false; !isOver;) {
      await sleep(POLL_INTERVAL);
      isOver = signal?.aborted || performance.now() >= end;
      // Bounded, or a cache that is busier than this thread would never let it end.
      for (let batches = 0; batches < 16 && (await recorder.drain(file));) batches++;
    }
    return recorder.result;
  } catch (error) {
    if (file !== undefined && recorder.result.requests === 0) await rm(path, { force: true });
    throw explainFileError(error, 'record to', path);
  } finally {
    await file?.close();
    native.recordSamples(cache, 0, 0);
  }
}
