// Measurements that take turns, each in a process of its own. A process is frozen with all its
// threads outside its turn, so its background work never catches up while the others run.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { type Launch, commandOf, failureOf } from './isolate';
import { statOf } from './process-stat';

/** It takes /proc to see that a process has stopped. */
export const CAN_FREEZE = process.platform === 'linux';

/** Only in a process of `runRelay`. Returns when its next turn begins. */
export function endTurn(): void {
  if (CAN_FREEZE) process.kill(process.pid, 'SIGSTOP');
}

const hasEnded = (child: ChildProcess): boolean =>
  child.exitCode !== null || child.signalCode !== null;

function isFrozen({ pid }: ChildProcess): boolean {
  return statOf(pid as number)[0] === 'T';
}

/** The kernel reports a stop, so the child spends no time on a message. */
function turnEnded(child: ChildProcess): Promise<void> {
  return new Promise((resolve) => {
    const check = (): void => {
      if (!hasEnded(child) && !isFrozen(child)) return;
      process.off('SIGCHLD', check);
      child.off('exit', check);
      resolve();
    };
    process.on('SIGCHLD', check);
    child.on('exit', check);
    check();
  });
}

/**
 * A frozen child cannot notice our death, so a shell kills it when our end of a pipe closes. It
 * kills the child's whole group, which has any server that the child started.
 */
function guard(child: ChildProcess): void {
  const shell = spawn('/bin/sh', ['-c', 'read line; kill -s KILL -- "-$0"', String(child.pid)], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  child.once('exit', () => shell.stdin.destroy());
}

/**
 * What `measure` returns for each trial. `file` must export it under its own name, and it calls
 * `endTurn` between its turns. Each process finds `input` on its standard input.
 */
export async function runRelay<Trial, Result>(
  file: string,
  measure: (trial: Trial) => Result | Promise<Result>,
  trials: readonly Trial[],
  input?: Uint8Array,
  launch: Launch = {},
): Promise<Result[]> {
  const runners: { child: ChildProcess; printed: Promise<string> }[] = [];
  const awaitTurn = async (at: number): Promise<void> => {
    const { child } = runners[at];
    await turnEnded(child);
    if (hasEnded(child) && child.exitCode !== 0) throw failureOf(trials[at]);
  };
  try {
    for (const [at, trial] of trials.entries()) {
      const [command, ...args] = commandOf(launch, file, measure.name, trial);
      // Detached, as a terminal's job control would otherwise wake them all at once.
      const child = spawn(command, args, { detached: true, stdio: ['pipe', 'pipe', 'inherit'] });
      await once(child, 'spawn');
      guard(child);
      runners.push({ child, printed: text(child.stdout) });
      // A child that dies before it has read its input is reported by its exit.
      child.stdin.on('error', () => undefined).end(input);
      await awaitTurn(at);
    }
    // The order rotates, so that no process is always the first of a round.
    for (let round = 0; !runners.every(({ child }) => hasEnded(child)); round++)
      for (let place = 0; place < runners.length; place++) {
        const at = (round + place) % runners.length;
        runners[at].child.kill('SIGCONT');
        await awaitTurn(at);
      }
    return await Promise.all(
      runners.map(async ({ printed }) => JSON.parse(await printed) as Result),
    );
  } finally {
    for (const { child } of runners) child.kill('SIGKILL');
  }
}
