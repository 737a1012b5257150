import fc from "fast-check";
import { expect, test } from "vitest";
import { clip, wrap } from "../../src/cli/inbox/text.ts";

test("wrapping loses no character, marks each continuation, and keeps wide text on screen", () => {
  const line = fc.string({ unit: fc.constantFrom("a", " ", "漢", "😀"), maxLength: 300, size: "max" });
  fc.assert(
    fc.property(line, fc.integer({ min: 40, max: 120 }), (body, width) => {
      const rows = wrap(`  │ ${body}`, width);
      expect(rows.join("\n").replaceAll("\n  │↪", "")).toBe(`  │ ${body}`);
      for (const row of rows) expect(row.replace(/漢|😀/gu, "xx").length).toBeLessThan(width);
    }),
    { seed: 7 },
  );
});

test("a control that a renderer let pass does not reach the terminal", () => {
  expect(wrap("a\x1b[8mb\r", 80)).toEqual(["a⟨U+001B⟩[8mb⟨U+000D⟩"]);
  expect(clip("\x1b]0;title", 12)).toBe("⟨U+001B⟩]0;…");
});
