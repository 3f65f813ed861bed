import { crc32 } from 'node:zlib';

export function withTrueChecksums(file) {
  for (let at = 16, sum = 0; at + 12 <= file.length; at += 12 + file.readUInt32LE(at + 4)) {
    const body = file.subarray(at + 12, at + 12 + file.readUInt32LE(at + 4));
    sum = crc32(Buffer.concat([file.subarray(at, at + 8), body]), sum);
    file.writeUInt32LE(sum, at + 8);
  }
  return file;
}
