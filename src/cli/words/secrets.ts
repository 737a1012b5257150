import type { Command } from "commander";
import { run } from "./parts.ts";

const secrets = () => import("../commands/secrets.ts");

export function addSecrets(program: Command): void {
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
