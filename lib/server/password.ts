import { createHash, timingSafeEqual } from 'node:crypto';
import { closeSync, openSync, readSync } from 'node:fs';
import { explainFileError, typeError } from '../base/errors';
import { MAX_PASSWORD_BYTES } from './limits';
import type { Bytes } from './protocol/bytes';

// The file may be a pipe, or have no end.
function readStart(path: string, most: number): Bytes {
  const buffer = Buffer.alloc(most);
  const file = openSync(path, 'r');
  try {
    for (let length = 0; ;) {
      const read = readSync(file, buffer, length, most - length, null);
      length += read;
      if (read === 0 || length === most) return buffer.toString('latin1', 0, length);
    }
  } finally {
    closeSync(file);
  }
}

/** The file's one line, without what an editor adds around it. */
export function readPassword(path: string): Bytes {
  let content: Bytes;
  try {
    content = readStart(path, 2 * MAX_PASSWORD_BYTES);
  } catch (error) {
    throw explainFileError(error, 'read the password from', path);
  }
  const password = content.replace(/^\xef\xbb\xbf/, '').replace(/[\r\n]+$/, '');
  if (password !== '' && password.length <= MAX_PASSWORD_BYTES && !password.includes('\n'))
    return password;
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    `The password file must hold one line of 1 to ${MAX_PASSWORD_BYTES} bytes.`,
  );
}

function digestOf(bytes: Bytes): Buffer {
  return createHash('sha256').update(bytes, 'latin1').digest();
}

/** Compares digests, so that the time tells neither the password's bytes nor its length. */
export function passwordCheck(password: Bytes): (attempt: Bytes) => boolean {
  const expected = digestOf(password);
  return (attempt) => timingSafeEqual(digestOf(attempt), expected);
}
