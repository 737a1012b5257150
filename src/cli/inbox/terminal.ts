import { emitKeypressEvents, type Key as Keypress } from "node:readline";
import type { ReadStream, WriteStream } from "node:tty";

export interface Key {
  /** As readline names it, or the character itself. Empty for a chord that means nothing here. */
  name: string;
  /** The character, if it can be part of a command. */
  text: string;
  pasted: boolean;
}

export interface Terminal {
  input: ReadStream;
  output: WriteStream;
}

// The alternate screen, no cursor, no wrapping at the margin, and marks around pasted text.
const ENTER = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE = "\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";

function nameOf({ name, sequence = "", ctrl, meta }: Keypress): string {
  if (ctrl) return name === "c" || name === "d" ? "interrupt" : "";
  if (meta && name !== "escape") return "";
  return name === "enter" ? "return" : (name ?? sequence);
}

/** Takes over the terminal. Returns the way to give it back, which is also taken if the process ends first. */
export function takeOver(
  { input, output }: Terminal,
  on: { key(key: Key): void; resize(): void; end(): void },
): () => void {
  let pasted = false;
  const onKeypress = (typed: string | undefined, key: Keypress): void => {
    if (key.name === "paste-start" || key.name === "paste-end") pasted = key.name === "paste-start";
    else on.key({ name: nameOf(key), text: typed && /^[ -~]$/.test(typed) ? typed : "", pasted });
  };
  const giveBack = (): void => {
    process.off("exit", giveBack);
    output.off("resize", on.resize).write(LEAVE);
    input.off("keypress", onKeypress).off("end", on.end).setRawMode(false).pause();
  };
  emitKeypressEvents(input);
  input.setRawMode(true).on("keypress", onKeypress).on("end", on.end).on("error", on.end).resume();
  output.on("resize", on.resize).write(ENTER);
  process.on("exit", giveBack);
  return giveBack;
}

export function draw({ output }: Terminal, rows: string[]): void {
  output.write(`\x1b[H${rows.map((row) => `\x1b[2K${row}`).join("\r\n")}\x1b[J`);
}
