/** Plain data by its shape. It takes no value yet, so all go the other ways. */
export class CompactCodec {
  constructor(readonly cache: number) {}

  encode(value: unknown): Uint8Array | undefined {
    return void value;
  }

  decode(bytes: Buffer, length: number): unknown {
    throw new Error(`Cannot read ${Math.min(length, bytes.length)} bytes of compact data.`);
  }
}
