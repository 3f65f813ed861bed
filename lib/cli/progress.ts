import { Presets, SingleBar } from 'cli-progress';
import type { Batch } from '../traces/batch';
import type { Trace } from '../traces/trace';
import { formatCount } from './terminal';

/** The trace's batches, with a bar on standard error while they last, if that is a terminal. */
export async function* withProgress(trace: Trace): AsyncGenerator<Batch> {
  if (!process.stderr.isTTY) return yield* trace;

  const hasLength = trace.progress() !== undefined;
  const bar = new SingleBar(
    {
      stream: process.stderr,
      format: `${hasLength ? '{bar} {percentage}%  ' : ''}{requests} requests`,
      clearOnComplete: true,
      // Leaves the terminal's modes alone, so that Ctrl-C has nothing to restore.
      linewrap: true,
    },
    Presets.shades_classic,
  );
  let requests = 0;
  bar.start(1, 0, { requests });
  try {
    for await (const batch of trace) {
      yield batch;
      requests += batch.keys.length;
      bar.update(trace.progress() ?? 0, { requests: formatCount(requests) });
    }
  } finally {
    bar.stop();
  }
}
