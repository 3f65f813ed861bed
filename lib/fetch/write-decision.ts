// What the caller's `storeIf`, `ttl` and `tagsOf` say of a loaded value.
import { DEFAULT_TTL, checkTtl, refuseOption } from '../base/checks';
import { typeError } from '../base/errors';
import { checkTags } from '../base/tags';
import type { LoadRequest } from './options';

export interface WriteDecision {
  /** If not, the key is to be left without a value. */
  isWanted: boolean;
  ttl: number;
  /** Those of `tags` and of `tagsOf`. */
  tags: readonly string[] | undefined;
}

function isWanted({ storeIf }: LoadRequest, value: unknown): boolean {
  if (storeIf === undefined) return true;
  const answer = storeIf(value);
  if (typeof answer !== 'boolean') refuseOption('What storeIf returns', answer, 'true or false');
  return answer;
}

function ttlFor({ ttl }: LoadRequest, value: unknown): number {
  if (typeof ttl === 'number') return ttl;
  const lifetime = ttl(value);
  if (lifetime !== undefined) return checkTtl(lifetime, 'What the ttl function returns');
  throw typeError(
    'ERR_TIERCACHE_INVALID_TTL',
    'The ttl function must return a number of milliseconds, not undefined.',
  );
}

function tagsFor({ tags, tagsOf }: LoadRequest, value: unknown): readonly string[] | undefined {
  if (tagsOf === undefined) return tags;
  const more = tagsOf(value);
  if (!Array.isArray(more)) refuseOption('What tagsOf returns', more, 'an array of strings');
  return more.length === 0 ? tags : checkTags([...(tags ?? []), ...more]);
}

// The tags of a value that is not stored still tell which callers may have it. But it may well be of
// a kind that `tagsOf` does not expect, such as an error page.
function tagsForUnwanted(request: LoadRequest, value: unknown): readonly string[] | undefined {
  try {
    return tagsFor(request, value);
  } catch {
    return request.tags;
  }
}

/** It may run the caller's code, though never for `undefined`. */
export function decideWrite(request: LoadRequest, value: unknown): WriteDecision {
  if (value === undefined) return { isWanted: false, ttl: DEFAULT_TTL, tags: request.tags };
  if (!isWanted(request, value))
    return { isWanted: false, ttl: DEFAULT_TTL, tags: tagsForUnwanted(request, value) };
  return { isWanted: true, ttl: ttlFor(request, value), tags: tagsFor(request, value) };
}
