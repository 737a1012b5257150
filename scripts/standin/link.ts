import { at, type ObjectFile, SECTION_TYPE, SIZE } from "./read-object.ts";
import { pack, stringTable, TEXT_ADDRESS, writeSharedObject } from "./write-shared-object.ts";

/** Where Solana's virtual machine maps the program file. */
const PROGRAM_REGION = 0x1_0000_0000n;
const R_BPF_64_64 = 1;
const R_BPF_64_ABS64 = 2;
const R_BPF_64_32 = 10;
const UNDEFINED_SECTION = 0;
const GLOBAL_SYMBOL = 0x10;

/** Puts the code first and all constants after it, and says where each input section went. */
function layOut({ sections }: ObjectFile): { image: Buffer; textSize: number; offsets: Map<number, number> } {
  const loaded = sections.filter((section) => section.allocated);
  const text = loaded.find((section) => section.name === ".text");
  if (!text) throw new Error("The object file has no .text section.");
  const offsets = new Map<number, number>();
  let image = Buffer.alloc(0);
  for (const section of [text, ...loaded.filter((other) => other !== text)]) {
    if (section.type !== SECTION_TYPE.progbits || !/^\.(text$|rodata|data\.rel\.ro)/.test(section.name)) {
      throw new Error(`Cannot link ${section.name}: an SBF program may have no writable globals.`);
    }
    offsets.set(sections.indexOf(section), image.length);
    image = Buffer.concat([image, section.bytes, Buffer.alloc(-section.bytes.length & 7)]);
  }
  return { image, textSize: text.bytes.length, offsets };
}

/** Links one BPF object into a program that Solana loads. lld has no BPF target, and little is left to do. */
export function link(object: ObjectFile): Buffer {
  const { image, textSize, offsets } = layOut(object);
  const offsetOf = (section: number, within: number): number => {
    const start = offsets.get(section);
    if (start === undefined) throw new Error(`A relocation needs section ${section}, which is not loaded.`);
    return start + within;
  };
  const syscalls: string[] = [];
  const calls: Buffer[] = [];
  for (const { section, offset, type, symbol } of object.relocations) {
    const place = offsetOf(section, offset);
    if (type === R_BPF_64_32 && symbol.section === UNDEFINED_SECTION) {
      // The loader binds a syscall by its name.
      if (!syscalls.includes(symbol.name)) syscalls.push(symbol.name);
      calls.push(pack([8, TEXT_ADDRESS + place], [4, type], [4, syscalls.indexOf(symbol.name) + 1]));
      continue;
    }
    const target = PROGRAM_REGION + BigInt(TEXT_ADDRESS + offsetOf(symbol.section, symbol.value));
    if (type === R_BPF_64_64) {
      // `lddw` keeps its operand in the immediates of two instruction slots.
      const address = target + BigInt(image.readUInt32LE(place + 4));
      image.writeUInt32LE(Number(address & 0xffff_ffffn), place + 4);
      image.writeUInt32LE(Number(address >> 32n), place + 12);
    } else if (type === R_BPF_64_ABS64) {
      image.writeBigUInt64LE(target + image.readBigUInt64LE(place), place);
    } else {
      throw new Error(`Cannot link relocation type ${type} against "${symbol.name}". Is that function static?`);
    }
  }
  const entry = object.symbols.find((symbol) => symbol.name === "entrypoint");
  if (!entry) throw new Error("The object file defines no entrypoint.");
  const names = stringTable(syscalls);
  const symbols = syscalls.map((_, index) => pack([4, at(names.offsets, index)], [4, GLOBAL_SYMBOL], [8, 0], [8, 0]));
  return writeSharedObject({
    entry: TEXT_ADDRESS + offsetOf(entry.section, entry.value),
    text: image.subarray(0, textSize),
    rodata: image.subarray(textSize),
    dynsym: Buffer.concat([Buffer.alloc(SIZE.symbol), ...symbols]),
    dynstr: names.bytes,
    relocations: Buffer.concat(calls),
  });
}
