type Section = { name: string; type: number; allocated: boolean; link: number; info: number; bytes: Buffer };
type ElfSymbol = { name: string; section: number; value: number };
type Relocation = { section: number; offset: number; type: number; symbol: ElfSymbol };
export type ObjectFile = { sections: Section[]; symbols: ElfSymbol[]; relocations: Relocation[] };

export const SECTION_TYPE = { progbits: 1, symtab: 2, strtab: 3, dynamic: 6, rel: 9, dynsym: 11 };
export const SIZE = { fileHeader: 64, programHeader: 56, sectionHeader: 64, symbol: 24, relocation: 16 };

export function at<T>(list: T[], index: number): T {
  const item = list[index];
  if (item === undefined) throw new Error(`The object file refers to entry ${index} of ${list.length}.`);
  return item;
}

const u64 = (bytes: Buffer, offset: number): number => Number(bytes.readBigUInt64LE(offset));
const stringAt = (table: Buffer, offset: number): string => table.toString("utf8", offset, table.indexOf(0, offset));

function records(table: Buffer, size: number): Buffer[] {
  return Array.from({ length: table.length / size }, (_, index) => table.subarray(index * size, (index + 1) * size));
}

/** Reads a little-endian ELF64 relocatable object, as clang writes for BPF. */
export function readObject(file: Buffer): ObjectFile {
  const start = u64(file, 40);
  const headers = records(file.subarray(start, start + file.readUInt16LE(60) * SIZE.sectionHeader), SIZE.sectionHeader);
  const body = (header: Buffer): Buffer => file.subarray(u64(header, 24), u64(header, 24) + u64(header, 32));
  const names = body(at(headers, file.readUInt16LE(62)));
  const sections = headers.map((header) => ({
    name: stringAt(names, header.readUInt32LE(0)),
    type: header.readUInt32LE(4),
    allocated: (u64(header, 8) & 2) !== 0,
    link: header.readUInt32LE(40),
    info: header.readUInt32LE(44),
    bytes: body(header),
  }));
  const symbols = sections
    .filter((section) => section.type === SECTION_TYPE.symtab)
    .flatMap((table) =>
      records(table.bytes, SIZE.symbol).map((entry) => ({
        name: stringAt(at(sections, table.link).bytes, entry.readUInt32LE(0)),
        section: entry.readUInt16LE(6),
        value: u64(entry, 8),
      })),
    );
  const relocations = sections
    .filter((section) => section.type === SECTION_TYPE.rel)
    .flatMap((table) =>
      records(table.bytes, SIZE.relocation).map((entry) => ({
        section: table.info,
        offset: u64(entry, 0),
        type: entry.readUInt32LE(8),
        symbol: at(symbols, entry.readUInt32LE(12)),
      })),
    );
  return { sections, symbols, relocations };
}
