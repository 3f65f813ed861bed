// Checks the history of one key for linearizability: whether its calls have an order that agrees
// with real time, in which each returns what a plain variable would.

/** The value after a call, in a list, or an empty list if the call could not have had its result. */
function apply(value, { method, argument, result }) {
  const [expected, next] = {
    get: [value, value],
    set: [undefined, argument],
    add: [value === undefined, value ?? argument],
    delete: [value !== undefined, undefined],
    take: [value, undefined],
    touch: [value !== undefined, value],
    update: [(value ?? 0) + argument, (value ?? 0) + argument],
    clear: [undefined, undefined],
    increment: [(value ?? 0) + argument, (value ?? 0) + argument],
  }[method];
  return result === expected ? [next] : [];
}

/** `lanes` has the calls of each process in order: `{ method, argument, result, start, end }`. */
export function isLinearizable(lanes) {
  const seen = new Set();
  const open = [{ done: lanes.map(() => 0), value: undefined }];
  while (open.length > 0) {
    const { done, value } = open.pop();
    const next = lanes.map((calls, lane) => calls[done[lane]]);
    if (next.every((call) => call === undefined)) return true;
    next.forEach((call, lane) => {
      if (call === undefined || next.some((other) => other?.end < call.start)) return;
      for (const after of apply(value, call)) {
        const state = { done: done.with(lane, done[lane] + 1), value: after };
        const id = `${state.done} ${after}`;
        if (!seen.has(id)) open.push(state);
        seen.add(id);
      }
    });
  }
  return false;
}
