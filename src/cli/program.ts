import { Command } from "commander";
import { addCommonOptions } from "./common-options.ts";
import { watchRepeats } from "./repeats.ts";
import { addApiKeys } from "./words/api-keys.ts";
import { addAudit } from "./words/audit.ts";
import { addCalls } from "./words/calls.ts";
import { addGovernance } from "./words/governance.ts";
import { addInbox } from "./words/inbox.ts";
import { addLocal } from "./words/local.ts";
import { addMcp } from "./words/mcp.ts";
import { addNotifications } from "./words/notifications.ts";
import { addSecrets } from "./words/secrets.ts";
import { addSetup } from "./words/setup.ts";
import { addTreasury } from "./words/treasury.ts";

/** `writeOut` gets the text of --help and --version. */
export function buildProgram(version: string, writeOut: (text: string) => void): Command {
  const program = new Command("quorate")
    .description("Lets a group own an API key that none of them can use alone. Start with `quorate demo`.")
    .version(version)
    .exitOverride()
    .configureOutput({ writeOut, outputError: () => {} })
    .enablePositionalOptions()
    .helpCommand(false);
  for (const add of [
    addLocal,
    addCalls,
    addInbox,
    addMcp,
    addGovernance,
    addSecrets,
    addNotifications,
    addTreasury,
    addAudit,
    addSetup,
    addApiKeys,
  ])
    add(program);
  addCommonOptions(program);
  watchRepeats(program);
  return program;
}
