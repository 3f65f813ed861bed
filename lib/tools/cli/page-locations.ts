// Words for where a cache's pages are, which `doctor` and `top` share.
import type { Pages, TierPages } from '../../addon/calls/caches';
import { formatBytes } from '../../host/room';

function describeTier(pages: TierPages): string {
  const shares = pages.map(
    ({ node, bytes }) =>
      `${formatBytes(bytes)} on ${node === null ? 'an unknown node' : `node ${node}`}`,
  );
  return shares.join(', ') || 'none in memory';
}

/** One line for each tier. */
export function describePages({ fast, slow }: Pages): string[] {
  const lines = [`Fast pages: ${describeTier(fast)}`];
  return slow === null ? lines : [...lines, `Slow pages: ${describeTier(slow)}`];
}
