// Processes that work at the same time, for a measurement that directs them.
import { fork } from 'node:child_process';
import { once } from 'node:events';

export interface Member<Order, Answer> {
  readonly pid: number;
  ask(order: Order): Promise<Answer>;
}

/** Milliseconds on a clock that all processes share, unlike that of `performance.now`. */
export function sharedNow(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** Starts `file`, which must call `serve`, once for each job. Ends them all after `direct`. */
export async function withTeam<Order, Answer, Result>(
  file: string,
  jobs: readonly unknown[],
  direct: (members: Member<Order, Answer>[]) => Result | Promise<Result>,
): Promise<Result> {
  const children = jobs.map((job) => fork(file, [JSON.stringify(job)], { execArgv: [] }));
  const exits = children.map((child) => once(child, 'exit'));
  const join = async (at: number): Promise<Member<Order, Answer>> => {
    const child = children[at];
    const answer = async (): Promise<Answer> => {
      const message = await Promise.race([once(child, 'message'), exits[at].then(() => undefined)]);
      if (message === undefined) throw new Error(`A process of ${file} ended before it answered.`);
      return message[0] as Answer;
    };
    await answer();
    return { pid: child.pid as number, ask: (order) => (child.send({ order }), answer()) };
  };
  try {
    return await direct(await Promise.all(jobs.map((_, at) => join(at))));
  } finally {
    for (const child of children) child.kill('SIGKILL');
    await Promise.all(exits);
  }
}

/** What each subject gives for each of its turns, which they take in rotating order. */
export async function takeTurns<Subject, Result>(
  subjects: readonly Subject[],
  turns: number,
  work: (subject: Subject, turn: number) => Result | Promise<Result>,
): Promise<Result[][]> {
  const results = subjects.map((): Result[] => []);
  for (let turn = 0; turn < turns; turn++)
    for (let place = 0; place < subjects.length; place++) {
      const at = (turn + place) % subjects.length;
      results[at].push(await work(subjects[at], turn));
    }
  return results;
}

/** A member's side: `prepare` takes the job, and returns what answers each order. */
export function serve<Job, Order>(prepare: (job: Job) => (order: Order) => unknown): void {
  const obey = prepare(JSON.parse(process.argv[2]) as Job);
  process.on('disconnect', () => process.exit());
  process.on('message', async ({ order }: { order: Order }) =>
    process.send?.((await obey(order)) ?? null),
  );
  process.send?.('ready');
}
