import { z } from "zod";

const KEY = "quorate.settings";
const settingsSchema = z.object({
  version: z.literal(1),
  gateway: z.string().optional(),
  rpc: z.string().optional(),
  council: z.string().optional(),
});

export type Settings = z.infer<typeof settingsSchema>;

let unsaved: Settings | undefined;

export function readSettings(): Settings {
  try {
    return unsaved ?? settingsSchema.parse(JSON.parse(localStorage.getItem(KEY) ?? ""));
  } catch {
    return { version: 1 };
  }
}

/** Where the browser refuses storage, settings last as long as the page. */
export function saveSettings(change: Omit<Settings, "version">): void {
  const settings = { ...readSettings(), ...change };
  try {
    localStorage.setItem(KEY, JSON.stringify(settings));
  } catch {
    unsaved = settings;
  }
}
