import type { Command } from "commander";
import { positive, repeated, run, withCall, withWait } from "./parts.ts";

const secrets = () => import("../commands/secrets.ts");
const policy = () => import("../commands/policy.ts");
const council = () => import("../commands/council.ts");

export function addGovernance(program: Command): void {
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
  withWait(policies.command("propose <file>").description("propose a policy"))
    .option("--publish", "also write the policy's whole text on chain")
    .action(run(policy, "propose"));
  policies
    .command("publish")
    .description("write the whole text of the policy in force on chain")
    .action(run(policy, "publish"));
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
