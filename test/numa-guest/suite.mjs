// Runs inside the guest whose second node has no CPU; start it with ./run. It uses node:test, because vitest takes
// too long to start under emulation.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { TierCache } from 'tiercache';
import { findNodes, openSetUp } from '../../dist/bench/slow-memory.js';
import { setUpsFor } from '../../dist/bench/tiers.js';
import { locate } from '../../dist/cache/inspect.js';
import { inCgroup, mappingsOf, residentBytes, withZeroAsDax } from './kernel.mjs';

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const fast = { size: 16 * MIB };
const slow = { size: 64 * MIB };
const keys = Array.from({ length: 12_000 }, (_, number) => `key:${number}`);
const valueOf = (key) => key.padEnd(4000, '.');

const caches = [];
afterEach(() => caches.splice(0).forEach((cache) => cache.close()));

/** Holds 46 MiB, so both tiers are in use. */
function filled(options) {
  const cache = new TierCache(options);
  caches.push(cache);
  for (const key of keys) cache.set(key, valueOf(key));
  cache.maintain();
  return cache;
}

function nodesOf(cache) {
  const stats = cache.stats();
  return [stats.fast.node, stats.slow.node];
}

function assertTiersOn(cache, nodes, policy = 'prefer') {
  assert.deepEqual(nodesOf(cache), nodes);
  for (const [tier, node] of Object.entries({ fast: nodes[0], slow: nodes[1] })) {
    const stored = cache.stats()[tier].entries * valueOf('').length;
    const resident = residentBytes(`${policy}:${node}`);
    assert.ok(stored > 8 * MIB, `the ${tier} tier holds only ${stored} bytes`);
    assert.ok(resident[node] >= stored, `node ${node} has ${resident[node]} of ${stored} bytes`);
    assert.equal(resident[1 - node], 0, `the ${tier} tier has pages on the wrong node`);
  }
  for (const key of keys.filter((_, number) => number % 50 === 0)) {
    const { tier, node } = locate(cache, key);
    assert.equal(node, nodes[tier === 'fast' ? 0 : 1], `${key}, in the ${tier} tier`);
  }
}

function assertRefused(options, code, message) {
  const before = process.memoryUsage.rss();
  assert.throws(() => new TierCache(options), { code: `ERR_TIERCACHE_${code}`, message });
  assert.ok(process.memoryUsage.rss() - before < 4 * MIB, 'the refused cache took memory');
}

function runNode(args, env) {
  return JSON.parse(execFileSync(process.execPath, args, { env, encoding: 'utf8' }));
}

test('with no node named, fast is on the local node and slow on the one without CPUs', () => {
  assertTiersOn(filled({ fast, slow }), [0, 1]);
});

test('named nodes are obeyed, even the wrong way round', () => {
  assertTiersOn(filled({ fast: { ...fast, node: 1 }, slow: { ...slow, node: 0 } }), [1, 0], 'bind');
});

test("a promoted entry's bytes move from node 1 to node 0", () => {
  const cache = filled({ fast, slow });
  const key = keys.find((candidate) => locate(cache, candidate).tier === 'slow');
  assert.deepEqual(locate(cache, key), { tier: 'slow', node: 1 });

  for (let round = 0; round < 100 && locate(cache, key).tier === 'slow'; round++) {
    for (let read = 0; read < 20; read++) cache.get(key);
    cache.maintain();
  }
  assert.deepEqual(locate(cache, key), { tier: 'fast', node: 0 });
  assert.equal(cache.get(key), valueOf(key));
  cache.verify();
});

test('closing gives both nodes their pages back', () => {
  filled({ fast, slow }).close();
  assert.deepEqual([...residentBytes('prefer:0'), ...residentBytes('prefer:1')], [0, 0, 0, 0]);
});

test('a slow tier in a file is not reported as bound', () => {
  assert.deepEqual(nodesOf(filled({ fast, slow: { ...slow, file: '/dev/shm/slow' } })), [0, null]);
});

test('a node outside the cpuset is skipped, or refused if named', () => {
  inCgroup({ 'cpuset.mems': '0' }, () => {
    const cache = filled({ fast, slow });
    assert.deepEqual(nodesOf(cache), [null, null]);
    assert.deepEqual(new Set(keys.map((key) => locate(cache, key).node)), new Set([0]));
    assertRefused({ fast, slow: { ...slow, node: 1 } }, 'NUMA', /cpuset.*Usable nodes: 0\.$/);
  });
});

test('a node that does not exist is refused', () => {
  assertRefused({ fast: { ...fast, node: 2 } }, 'NUMA', /Usable nodes: 0, 1\.$/);
});

test('4 GiB is refused by a node of 1 GiB, and by the machine', () => {
  assertRefused({ fast, slow: { size: '4GiB', node: 1 } }, 'NO_MEMORY', /node 1 has only/);
  assertRefused({ fast, slow: '4GiB' }, 'NO_MEMORY', /machine has only/);
});

test('a cgroup of 1 GiB refuses 4 GiB, and also what the machine could give', () => {
  const large = { fast: '400MiB', slow: '700MiB' };
  new TierCache(large).close();
  inCgroup({ 'memory.max': '1G' }, () => {
    assertRefused({ fast: '4GiB' }, 'NO_MEMORY', /cgroup, limited to 1 GiB/);
    assertRefused(large, 'NO_MEMORY', /cgroup, limited to 1 GiB/);
    assertTiersOn(filled({ fast, slow }), [0, 1]);
  });
});

test('a cache above memory.high is refused, as under memory.max', () => {
  inCgroup({ 'memory.high': '150M' }, () => {
    assertRefused({ fast: '300MiB' }, 'NO_MEMORY', /limited to 150 MiB.*memory\.high/);
    const cache = new TierCache({ fast });
    caches.push(cache);
    assert.throws(() => cache.resize({ fast: '300MiB' }), { code: 'ERR_TIERCACHE_NO_MEMORY' });
  });
});

// /dev/zero accepts any mapping, so the tests check what a real device would insist on.
for (const file of ['align', '../dax_region/align']) {
  test(`both ends of a DAX mapping lie on the alignment in ${file}`, () => {
    withZeroAsDax({ size: 3.5 * GIB, [file]: GIB }, () => {
      const options = { name: file, fast, slow: { ...slow, file: '/dev/zero' } };
      const both = [new TierCache(options), new TierCache(options)];
      const mappings = mappingsOf('/dev/zero');
      both.forEach((cache) => cache.close());
      assert.equal(mappings.length, 2);
      for (const { start, length } of mappings) {
        assert.deepEqual([start % GIB, length % GIB], [0, 0]);
        assert.ok(length <= 3 * GIB);
      }
    });
  });
}

test('a DAX device holds only whole units of its alignment', () => {
  withZeroAsDax({ size: 1.5 * GIB, align: GIB }, () => {
    const options = { fast, slow: { size: 1.25 * GIB, file: '/dev/zero' } };
    assertRefused(options, 'FILE', /holds 1073741824 bytes/);
  });
});

for (const [shim, remedy] of Object.entries({ 'no-mbind': /SYS_NICE/, 'no-libnuma': /libnuma1/ })) {
  test(`${shim}: two nodes go unused, and only a named one fails`, () => {
    const env = { LD_PRELOAD: `${process.env.SHIMS}/${shim}.so` };
    const { value, nodes, error } = runNode(['test/host/restricted-child.mjs'], env);
    assert.deepEqual({ value, nodes }, { value: 'value', nodes: [null, null] });
    assert.match(error.message, remedy);
  });
}

test('doctor sees the machine, and foretells the placement', () => {
  const { bin } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { nodes, plan } = runNode([bin.tiercache, 'doctor', '--json']);
  assert.deepEqual(plan, { fastNode: 0, slowNode: 1 });
  assert.deepEqual(
    nodes.map(({ cpus, readLatencyNs, distances }) => [cpus, readLatencyNs, distances[0]]),
    [
      ['0-1', 100, 10],
      ['', 250, 20],
    ],
  );
});

test("a shared cache's pages are on their nodes, whichever process touches them", () => {
  const cache = new TierCache({ name: 'guest', fast, slow });
  caches.push(cache);
  const script = `const cache = new (require('tiercache').TierCache)({ name: 'guest' });
    for (let key = 0; key < ${keys.length}; key++) cache.set('key:' + key, ('key:' + key).padEnd(4000, '.'));
    console.log(cache.size);`;
  assert.equal(runNode(['-e', script], process.env), keys.length);
  for (const key of keys) assert.equal(cache.peek(key), valueOf(key));
  cache.maintain();
  assertTiersOn(cache, [0, 1]);
});

test('each set-up of the tiers benchmark has its pages where its name says', () => {
  const setUps = setUpsFor(4 * keys.length, findNodes());
  assert.doesNotMatch(JSON.stringify(setUps), /latency/i);
  for (const [name, least, most] of [
    ['all-fast', 0, 0],
    ['all-slow', 1, 1],
    ['interleaved', 0.4, 0.6],
    ['tiered', 0.5, 0.95],
  ]) {
    const cache = openSetUp(setUps[name]);
    caches.push(cache);
    for (const key of keys) cache.set(key, key.padEnd(1200, '.'));
    cache.maintain();
    const remote = keys.filter((key) => locate(cache, key).node === 1).length / keys.length;
    assert.ok(remote >= least && remote <= most, `${name} has ${remote} of its keys on node 1`);
  }
});

test('the tiers benchmark measures the real nodes under numactl, and then its set-ups', () => {
  const script = `const { output } = require('./dist/bench/harness/table.js');
    output.stream = { write() {} };
    require('./dist/bench/tiers.js').compareTiers({ scale: 0.001, workloads: ['C'] });
    console.log(JSON.stringify(output));`;
  const { notes, tables } = runNode(['-e', script], process.env);
  assert.match(notes[0], /^Real nodes: fast on 0, slow on 1/);
  assert.deepEqual(
    tables.slice(0, 2).map(({ rows }) => rows.map(([name]) => name)),
    [
      ['Node 0', 'Node 1'],
      ['all-fast', 'tiered', 'naive', 'all-slow', 'interleaved', 'twin'],
    ],
  );
});
