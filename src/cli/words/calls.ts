import { type Command, Option } from "commander";
import { positive, run, withCall, withWait } from "./parts.ts";

const requests = () => import("../commands/requests.ts");
const sweep = () => import("../commands/sweep.ts");

const STATUSES = "pending approved executing executed failed unknown rejected cancelled expired superseded".split(" ");

export function addCalls(program: Command): void {
  program.commandsGroup("Calls:");
  withWait(withCall(program.command("request <service> <method> <path>").description("propose an API call")))
    .option("--note <text>", "tell the voters why")
    .option("--expires <duration>", "how long it stays open (default: a day, plus any time lock)")
    .option("--id <id>", "your own id, under which a repeat makes no second call")
    .option("--no-approve", "hold back your own vote")
    .action(run(requests, "request"));
  const votes = {
    approve: "vote for a proposal",
    reject: "vote against a proposal",
    cancel: "vote to cancel what is approved and still waits",
  };
  for (const [name, description] of Object.entries(votes)) {
    withWait(program.command(`${name} <id>`).description(description)).action(run(requests, "vote", name));
  }
  withWait(program.command("show <id>").description("show a proposal and its response")).action(run(requests, "show"));
  program
    .command("list")
    .description("list proposals, newest first")
    .addOption(new Option("--status <status>", "only those with this status").choices(STATUSES))
    .option("--limit <number>", "how many (default: 50, or all with --json)", positive)
    .option("--all", "all of them")
    .action(run(requests, "list"));
  program
    .command("sweep")
    .description("reject or cancel all dead proposals, to free their rent")
    .action(run(sweep, "sweep"));
}
