import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect } from 'vitest';
import { save } from '../../traces/support';

export const CLI = join(__dirname, '../../../dist/tools/cli');

export function tiercache(...args) {
  return spawnSync(process.execPath, [join(CLI, 'main.js'), ...args], { encoding: 'utf8' });
}

export function jsonOf(...args) {
  const { status, stdout, stderr } = tiercache(...args, '--json');
  // Only the commands that read traces write there, to say how they read them.
  const others = stderr.replace(/^Read .*\n( {2}.*\n)+/gm, '');
  expect({ status, stderr: others }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

export const replay = (...args) => jsonOf('replay', ...args);

/** Replays a plan, which must hold within 0.02 for the whole, each tier and each tenant. */
export function expectPlanToHold(traces, ...flags) {
  const plan = jsonOf('plan', ...traces, ...flags);
  const { missRatio, fast, tenants } = replay(
    ...traces,
    '--plan',
    save(JSON.stringify(plan), 'plan.json'),
  );
  const errors = [
    1 - missRatio - plan.hitRatio,
    fast.hitRatio - plan.fastHitRatio,
    ...tenants.map((own, at) => 1 - own.missRatio - plan.tenants[at].hitRatio),
  ];
  const error = Math.max(...errors.map(Math.abs));
  expect(error, String(errors)).toBeLessThanOrEqual(0.02);
  return { ...plan, error };
}
