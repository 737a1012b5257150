import { Command, InvalidArgumentError, Option } from "commander";
import { addCommonOptions, optionsOf } from "./common-options.ts";

// Only the words of the command line are here. Each command loads its code when it runs, which keeps --help quick.

const requests = () => import("./commands/requests.ts");
const secrets = () => import("./commands/secrets.ts");
const policy = () => import("./commands/policy.ts");
const council = () => import("./commands/council.ts");
const keys = () => import("./commands/keys.ts");
const gateway = () => import("./commands/gateway.ts");
const chain = () => import("./commands/chain.ts");

const STATUSES = "pending approved executing executed failed unknown rejected cancelled expired superseded".split(" ");

function whole(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}

function positive(text: string): number {
  if (whole(text) === 0) throw new InvalidArgumentError("It must be 1 or more.");
  return Number(text);
}

function port(text: string): number {
  if (whole(text) > 65_535) throw new InvalidArgumentError("It must be 65535 or less.");
  return Number(text);
}

function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** Makes an action that loads a module, then calls its function with all the options followed by the arguments. */
function run<M>(load: () => Promise<M>, name: keyof M, ...first: string[]): (...parts: unknown[]) => Promise<void> {
  return async (...parts) => {
    const command = parts.at(-1) as Command;
    const handler = (await load())[name] as (...parts: unknown[]) => unknown;
    await handler(optionsOf(command), ...first, ...command.processedArgs);
  };
}

function withCall(command: Command): Command {
  return command
    .option("-H, --header <header>", "a header, as 'Name: value'; may be repeated", repeated)
    .option("-d, --data <text>", "the body: text, @FILE, or @- for stdin");
}

function withWait(command: Command): Command {
  return command.option("--wait", "return when the status is final");
}

function withListening(command: Command): Command {
  return command
    .option("--dir <folder>", "the data folder", ".quorate")
    .option("--port <number>", "the port; 0 picks a free one", port)
    .option("--host <address>", "the address to listen on")
    .option("--url <url>", "a public URL of this gateway; may be repeated", repeated)
    .option("--allow <range>", "let calls go to loopback, private, a CIDR or a host name; may be repeated", repeated);
}

function addCalls(program: Command): void {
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
}

function addGovernance(program: Command): void {
  program.commandsGroup("Council:");
  const councils = program.command("council").description("create, serve or show a council");
  councils
    .command("create")
    .description("create a council, and have the gateway serve it")
    .option(
      "--member <address[:permissions]>",
      "a member, with all permissions unless listed; may be repeated (default: you)",
      repeated,
    )
    .option("--threshold <number>", "the votes that a change needs (default: all voters)", positive)
    .option("--time-lock <duration>", "how long an approved change waits")
    .action(run(council, "create"));
  councils
    .command("serve <address>")
    .description("have the gateway serve a Squads multisig that exists")
    .action(run(council, "serve"));
  councils
    .command("show")
    .description("show members, threshold and policy, from the chain")
    .action(run(council, "show"));

  const members = program.command("member").description("propose a change of members");
  withWait(members.command("add <address>").description("propose a new member"))
    .option("--permissions <list>", "of initiate, vote and execute (default: all)")
    .action(run(council, "addMember"));
  withWait(members.command("remove <address>").description("propose to remove a member")).action(
    run(council, "removeMember"),
  );

  const policies = program.command("policy").description("check, propose or show the policy");
  withCall(policies.command("check <file> [service] [method] [path]"))
    .description("check a policy file, and say which rule a call would meet")
    .action(run(policy, "check"));
  withWait(policies.command("propose <file>").description("propose a policy")).action(run(policy, "propose"));
  policies.command("show").description("show the policy in force").action(run(policy, "show"));

  const secret = program.command("secret").description("add, revoke or list upstream credentials");
  secret
    .command("add <service>")
    .description("seal a secret, read from stdin, to the executor")
    .option("--header <name>", "the header that carries it (default: Authorization)")
    .option("--template <text>", "that header's value (default: 'Bearer {value}' in Authorization, else '{value}')")
    .option("--ttl <duration>", "how long it lasts")
    .action(run(secrets, "add"));
  secret.command("revoke <service-or-id>").description("end a secret").action(run(secrets, "revoke"));
  secret.command("list").description("list secrets, without their values").action(run(secrets, "list"));
}

function addSetup(program: Command): void {
  program.commandsGroup("Set-up:");
  program
    .command("keygen [file]")
    .description("make a member's key")
    .option("-o, --out <file>", "the same as [file]")
    .action(run(keys, "keygen"));
  program
    .command("profile")
    .description("show the remembered settings, and remember those given as flags")
    .action(run(keys, "profile"));
  withListening(program.command("init").description("make a gateway's data folder"))
    .option("--operator <address>", "who may add councils; may be repeated (default: you)", repeated)
    .action(run(gateway, "init"));
  withListening(program.command("serve").description("run the gateway and its executor")).action(run(gateway, "serve"));
}

function addLocal(program: Command): void {
  program.commandsGroup("Trying it out:");
  program
    .command("demo")
    .description("watch the whole story on a throw-away chain")
    .action(run(() => import("./commands/demo.ts"), "demo"));
  program
    .command("dev")
    .description("run a local chain, a sample API and a gateway, with a council ready to use")
    .option("--dir <folder>", "where to keep it all (default: a folder that is removed at the end)")
    .option("--policy <file>", "the policy to put in force")
    .option("--port <number>", "the gateway's port; 0 picks a free one", port, 7600)
    .option("--rpc-port <number>", "the chain's port; 0 picks a free one", port, 8899)
    .option("--slot-ms <number>", "the length of a slot (default: 200)", positive)
    .option("--no-serve", "leave the gateway to `quorate serve --dir`")
    .action(run(() => import("./commands/dev.ts"), "dev"));
  program
    .command("localnet")
    .description("run a local chain")
    .option("--dir <folder>", "where to keep its state (default: nowhere)")
    .option("--port <number>", "its port; 0 picks a free one", port, 8899)
    .option("--slot-ms <number>", "the length of a slot (default: 200)", positive)
    .option("--finality-slots <number>", "slots from confirmed to finalized (default: 0)", whole)
    .option("--program <file>", "the program to load at Squads' address")
    .action(run(chain, "localnet"));
  program
    .command("program")
    .description("get the real Squads program for local chains")
    .command("fetch")
    .description("read it from the cluster at --rpc, check its hash and cache it")
    .action(run(chain, "programFetch"));
}

/** `writeOut` gets the text of --help and --version. */
export function buildProgram(version: string, writeOut: (text: string) => void): Command {
  const program = new Command("quorate")
    .description("Lets a group own an API key that none of them can use alone. Start with `quorate demo`.")
    .version(version)
    .exitOverride()
    .configureOutput({ writeOut, outputError: () => {} })
    .enablePositionalOptions()
    .helpCommand(false);
  for (const add of [addLocal, addCalls, addGovernance, addSetup]) add(program);
  addCommonOptions(program);
  return program;
}
