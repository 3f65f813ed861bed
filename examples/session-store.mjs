// A store for express-session that every worker shares. examples/express.mjs runs it.
import session from 'express-session';

const DAY = 86_400_000;

/** @type {(callback: Function | undefined, work: () => unknown) => void} */
function answer(callback, work) {
  let result;
  try {
    result = [null, work()];
  } catch (error) {
    if (!callback) throw error;
    result = [error];
  }
  if (callback) process.nextTick(callback, ...result);
}

/**
 * A cookie without `maxAge` gets a day. One that has run out gets 1 ms, as 0 would mean for ever.
 * @type {(data: session.SessionData) => { ttl: number }}
 */
const lifetimeOf = ({ cookie }) => ({ ttl: Math.max(1, cookie?.maxAge ?? DAY) });

export class SessionStore extends session.Store {
  #sessions;

  // The session objects that have been in the store. If such a one's key is missing, it has ended.
  #stored = new WeakSet();

  /** @param {import('tiercache').Tenant} sessions A tenant with `codec: 'json'`. */
  constructor(sessions) {
    super();
    this.#sessions = sessions;
  }

  // express-session calls this for every session that it has read.
  createSession(request, data) {
    const created = super.createSession(request, data);
    this.#stored.add(created);
    return created;
  }

  get(id, callback) {
    answer(callback, () => this.#sessions.get(id));
  }

  set(id, data, callback) {
    answer(callback, () => {
      const isNew = !this.#stored.has(data);
      // One atomic step, so a logout in another worker cannot fall between the check and the write.
      this.#sessions.update(id, (old) => (old || isNew ? data : undefined), lifetimeOf(data));
      this.#stored.add(data);
    });
  }

  touch(id, data, callback) {
    answer(callback, () => void this.#sessions.touch(id, lifetimeOf(data)));
  }

  destroy(id, callback) {
    answer(callback, () => void this.#sessions.delete(id));
  }
}
