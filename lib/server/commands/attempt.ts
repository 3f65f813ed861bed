// Runs a command so that whatever goes wrong becomes its reply.
import { hasCode } from '../../base/errors';
import { warn } from '../log';
import { type Bytes, utf8Of } from '../protocol/bytes';
import { ReplyError } from '../protocol/errors';
import { type Reply, failure } from '../protocol/replies';
import type { Handler, Outcome, Session } from '../session';

export function replyToError({ context }: Session, error: unknown): Reply {
  if (error instanceof ReplyError) return failure(error.message);
  const { code, message, stack } = error as NodeJS.ErrnoException;
  const safe = (text: string): string => context.upstream?.withoutSecrets(text) ?? text;
  if (!String(code).startsWith('ERR_TIERCACHE_')) warn(safe(`A command failed: ${stack}`));
  return failure(utf8Of(`${code === 'ERR_TIERCACHE_NO_ROOM' ? 'OOM' : 'ERR'} ${safe(message)}`));
}

// If the application has dropped the client's tenant, the command runs again in a new, empty one of
// that name.
function recover(session: Session, run: Handler, args: readonly Bytes[], error: unknown): Outcome {
  if (!hasCode(error, 'ERR_TIERCACHE_DROPPED')) return replyToError(session, error);
  const giveUp = (again: unknown): Reply => replyToError(session, again);
  try {
    const outcome = session.select(session.database.name, () => run(session, args));
    return typeof outcome === 'string' ? outcome : outcome.catch(giveUp);
  } catch (again) {
    return giveUp(again);
  }
}

function recoverLater(
  session: Session,
  run: Handler,
  args: readonly Bytes[],
  outcome: Promise<Reply>,
): Outcome {
  return outcome.catch((error: unknown) => recover(session, run, args, error));
}

/** Neither throws nor rejects. */
export function attempt(session: Session, run: Handler, args: readonly Bytes[]): Outcome {
  try {
    const outcome = run(session, args);
    return typeof outcome === 'string' ? outcome : recoverLater(session, run, args, outcome);
  } catch (error) {
    return recover(session, run, args, error);
  }
}
