import { at, SECTION_TYPE, SIZE } from "./read-object.ts";

type Parts = { entry: number; text: Buffer; rodata: Buffer; dynsym: Buffer; dynstr: Buffer; relocations: Buffer };
type Placed = { name: string; type: number; flags: number; link: number; entry: number; start: number; size: number };

const SEGMENTS = 3;
export const TEXT_ADDRESS = SIZE.fileHeader + SEGMENTS * SIZE.programHeader;

const ET_DYN = 3;
const EM_BPF = 247;
const SEGMENT = { load: 1, dynamic: 2, read: 4, readExecute: 5 };
const FLAGS = { none: 0, allocated: 2, code: 6 };
const TAG = { end: 0, strtab: 5, symtab: 6, strsz: 10, syment: 11, rel: 17, relsz: 18, relent: 19 };
/** Positions in the section table, which other sections link to. */
const INDEX = { dynsym: 3, dynstr: 4 };

/** Little-endian integers, each given as [width in bytes, value]. */
export function pack(...fields: [number, number][]): Buffer {
  return Buffer.concat(
    fields.map(([width, value]) => {
      const bytes = Buffer.alloc(8);
      bytes.writeBigUInt64LE(BigInt(value));
      return bytes.subarray(0, width);
    }),
  );
}

export function stringTable(strings: string[]): { bytes: Buffer; offsets: number[] } {
  const text = `\0${strings.join("\0")}\0`;
  return { bytes: Buffer.from(text), offsets: strings.map((name) => text.indexOf(`\0${name}\0`) + 1) };
}

function segment(type: number, access: number, first: Placed, last: Placed): Buffer {
  const { start } = first;
  const size = last.start + last.size - start;
  return pack([4, type], [4, access], [8, start], [8, start], [8, start], [8, size], [8, size], [8, 8]);
}

/** Writes an ELF64 shared object in which every address equals its file offset. */
export function writeSharedObject(parts: Parts): Buffer {
  const sections: Placed[] = [];
  let body = Buffer.alloc(0);
  const place = (name: string, type: number, bytes: Buffer, extra: Partial<Placed> = {}): Placed => {
    const start = TEXT_ADDRESS + body.length;
    const section = { name, type, flags: FLAGS.allocated, link: 0, entry: 0, start, size: bytes.length, ...extra };
    body = Buffer.concat([body, bytes, Buffer.alloc(-bytes.length & 7)]);
    sections.push(section);
    return section;
  };
  const text = place(".text", SECTION_TYPE.progbits, parts.text, { flags: FLAGS.code });
  const rodata = place(".rodata", SECTION_TYPE.progbits, parts.rodata);
  const dynsym = place(".dynsym", SECTION_TYPE.dynsym, parts.dynsym, { link: INDEX.dynstr, entry: SIZE.symbol });
  const dynstr = place(".dynstr", SECTION_TYPE.strtab, parts.dynstr);
  const rel = place(".rel.dyn", SECTION_TYPE.rel, parts.relocations, { link: INDEX.dynsym, entry: SIZE.relocation });
  const tags: [number, number][] = [
    [TAG.rel, rel.start],
    [TAG.relsz, rel.size],
    [TAG.relent, SIZE.relocation],
    [TAG.symtab, dynsym.start],
    [TAG.syment, SIZE.symbol],
    [TAG.strtab, dynstr.start],
    [TAG.strsz, dynstr.size],
    [TAG.end, 0],
  ];
  const table = Buffer.concat(tags.map(([tag, value]) => pack([8, tag], [8, value])));
  const dynamic = place(".dynamic", SECTION_TYPE.dynamic, table, { link: INDEX.dynstr, entry: 16 });
  const names = stringTable([...sections.map((section) => section.name), ".shstrtab"]);
  place(".shstrtab", SECTION_TYPE.strtab, names.bytes, { flags: FLAGS.none });

  return Buffer.concat([
    Buffer.from("7f454c46020101000000000000000000", "hex"), // ELF, 64-bit, little-endian, version 1
    pack([2, ET_DYN], [2, EM_BPF], [4, 1], [8, parts.entry], [8, SIZE.fileHeader], [8, TEXT_ADDRESS + body.length]),
    pack([4, 0], [2, SIZE.fileHeader], [2, SIZE.programHeader], [2, SEGMENTS]),
    pack([2, SIZE.sectionHeader], [2, sections.length + 1], [2, sections.length]),
    segment(SEGMENT.load, SEGMENT.readExecute, text, text),
    segment(SEGMENT.load, SEGMENT.read, rodata, dynamic),
    segment(SEGMENT.dynamic, SEGMENT.read, dynamic, dynamic),
    body,
    Buffer.alloc(SIZE.sectionHeader),
    ...sections.flatMap(({ type, flags, start, size, link, entry }, index) => [
      pack([4, at(names.offsets, index)], [4, type], [8, flags], [8, flags ? start : 0], [8, start], [8, size]),
      pack([4, link], [4, type === SECTION_TYPE.dynsym ? 1 : 0], [8, 8], [8, entry]),
    ]),
  ]);
}
