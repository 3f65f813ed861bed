// Wine maps a program's sections only if they lie on pages of the file. Otherwise each process reads
// them all, which for Node is most of the cost of starting. The offsets are those of the PE format.
const PAGE = 4096;
const SECTION_HEADER_BYTES = 40;

const wholePages = (bytes) => Math.ceil(bytes / PAGE) * PAGE;

/** The same 64-bit Windows program, with each section moved to a page, and without its signature. */
export function pageAligned(program) {
  const header = program.readUInt32LE(0x3c);
  const optionalHeader = header + 24;
  const sectionTable = optionalHeader + program.readUInt16LE(header + 20);
  const padded = (start, length) =>
    Buffer.concat([program.subarray(start, start + length)], wholePages(length));

  const head = padded(0, program.readUInt32LE(optionalHeader + 60));
  const [fileAlignment, headerBytes, signature] = [36, 60, 144].map((at) => optionalHeader + at);
  head.writeUInt32LE(PAGE, fileAlignment);
  head.writeUInt32LE(head.length, headerBytes);
  head.writeBigUInt64LE(0n, signature);

  const parts = [head];
  for (let section = 0, end = head.length; section < program.readUInt16LE(header + 6); section++) {
    const [size, start] = [16, 20].map((at) => sectionTable + section * SECTION_HEADER_BYTES + at);
    const part = padded(head.readUInt32LE(start), head.readUInt32LE(size));
    head.writeUInt32LE(part.length, size);
    head.writeUInt32LE(part.length > 0 ? end : 0, start);
    parts.push(part);
    end += part.length;
  }
  return Buffer.concat(parts);
}
