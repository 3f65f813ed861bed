import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { openTrace } from '../../dist/traces/trace';

export const folder = mkdtempSync(join(tmpdir(), 'tiercache-traces-'));
afterAll(() => rmSync(folder, { recursive: true }));

export function save(content, name = 'trace') {
  const path = join(folder, name);
  writeFileSync(path, content);
  return path;
}

export async function read(content, { name = undefined, ...options }: any = {}) {
  const trace = await openTrace(save(content, name), options);
  const batches = [];
  for await (const batch of trace) batches.push(batch.keys);
  return { format: trace.format, keys: batches.flat().map(String) };
}

export function int32(keys) {
  return Buffer.from(Int32Array.from(keys).buffer).swap32();
}

export function oracleGeneral(ids) {
  const bytes = Buffer.alloc(24 * ids.length);
  ids.forEach((id, index) => {
    bytes.writeUInt32LE(index, 24 * index);
    bytes.writeBigUInt64LE(BigInt(id), 24 * index + 4);
    bytes.writeUInt32LE(512, 24 * index + 12);
    bytes.writeBigInt64LE(BigInt(ids.indexOf(id, index + 1) + 1 || -1), 24 * index + 16);
  });
  return bytes;
}

export async function readAll(content, { name = undefined, ...options }: any = {}) {
  const trace = await openTrace(save(content, name), options);
  const batches = [];
  for await (const batch of trace) batches.push(batch);
  const [keys, sizes, details] = ['keys', 'sizes', 'details'].map((column) =>
    batches.flatMap((batch) => batch[column]),
  );
  return { format: trace.format, reading: trace.reading(), keys, sizes, details };
}
