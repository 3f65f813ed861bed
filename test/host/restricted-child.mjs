// Opens a cache with automatic nodes, then one with a named node, and prints what happened.
import { TierCache } from 'tiercache';

const cache = new TierCache({ fast: '4MiB', slow: '4MiB' });
const { fast, slow } = cache.set('key', 'value').stats();
const outcome = { value: cache.get('key'), nodes: [fast.node, slow.node], error: null };

try {
  new TierCache({ fast: { size: '4MiB', node: 0 } });
} catch ({ code, message }) {
  outcome.error = { code, message };
}
console.log(JSON.stringify(outcome));
