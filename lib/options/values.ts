// Checks the options that belong to one holder of a cache, and not to the cache.
import { type Fields, checkBoolean, checkChoice, refuseOption } from '../base/checks';
import type { Codec } from '../types/codec';

export const VALUE_OPTIONS = ['copy', 'codec'];

export interface ValueOptions {
  copy?: boolean;
  codec?: Codec<unknown>;
}

function parseCodec(codec: unknown): Codec<unknown> {
  if (typeof codec === 'string')
    return checkChoice(codec, 'codec', ['structured', 'json'] as const);
  const { encode, decode } = Object(codec) as Fields;
  if (typeof encode === 'function' && typeof decode === 'function') return codec as Codec<unknown>;
  return refuseOption('codec', codec, "'structured', 'json' or an object with encode and decode");
}

export function parseValueOptions({ copy, codec }: Fields): ValueOptions {
  return {
    copy: copy === undefined ? undefined : checkBoolean(copy, 'copy'),
    codec: codec === undefined ? undefined : parseCodec(codec),
  };
}
