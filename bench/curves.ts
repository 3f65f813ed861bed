// How fast `tiercache mrc` reads a binary trace, from its start to its exit.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Benchmark, Settings } from './harness/benchmark';
import { figureCells, spreadOfRuns } from './harness/runs';
import { formatNumber, printTable } from './harness/table';
import { ZipfKeys } from './workload/zipf';

const REQUESTS = 10_000_000;
const RECORD_BYTES = 24;

function oracleGeneral(ids: Int32Array): Buffer {
  const bytes = Buffer.alloc(ids.length * RECORD_BYTES, 0xff);
  ids.forEach((id, at) => {
    bytes.writeBigUInt64LE(BigInt(id), at * RECORD_BYTES + 4);
    bytes.writeUInt32LE(100 + (id % 900), at * RECORD_BYTES + 12);
  });
  return bytes;
}

function run({ scale, repeats }: Settings): void {
  const folder = mkdtempSync(join(tmpdir(), 'tiercache-bench-'));
  const path = join(folder, 'trace');
  const requests = Math.round(REQUESTS * scale);
  const command = require.resolve('#internal/tools/cli/main');
  const rateOf = (job: () => unknown): string[] => {
    const rates = Array.from({ length: repeats }, () => {
      const start = performance.now();
      job();
      return requests / 1000 / (performance.now() - start);
    });
    return figureCells(spreadOfRuns(rates), (rate) => formatNumber(rate, 1));
  };
  try {
    const rows = [50_000, 1_000_000].map((keys) => {
      writeFileSync(path, oracleGeneral(new ZipfKeys(keys, 0.9).draw(requests)));
      const [rate, spread] = rateOf(() =>
        execFileSync(process.execPath, [command, 'mrc', path, '--json']),
      );
      const [reading] = rateOf(() => readFileSync(path));
      return [formatNumber(keys), rate, reading, spread];
    });
    printTable(
      ['Keys', 'mrc, million requests a second', 'Reading the file alone', 'Spread, mrc'],
      rows,
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const curves: Benchmark = {
  name: 'curves',
  summary: 'tiercache mrc on a binary trace',
  repeats: 5,
  run,
};
