import { execFile, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";

const DEBIAN = "/usr/lib/postgresql";

/** The folder of PostgreSQL's server programs. Without them it gives `undefined` and says so, or throws in CI. */
export function findPostgres(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : [];
  const folders = [...(process.env.PATH ?? "").split(delimiter), ...versions.map((v) => join(DEBIAN, v, "bin"))];
  const found = folders.find((folder) => ["initdb", "postgres"].every((name) => existsSync(join(folder, name))));
  if (found) return found;
  if (process.env.CI === "true") throw new Error("CI must test on PostgreSQL, and initdb is not installed.");
  process.stderr.write("Skipping the tests on PostgreSQL: initdb is not installed.\n");
  return undefined;
}

/** A throw-away server on loopback. `url` names an empty database and holds a password; `newDatabase` makes more. */
export async function startPostgres() {
  const bin = findPostgres();
  if (!bin) throw new Error("PostgreSQL is not installed.");
  const dir = mkdtempSync(join(tmpdir(), "quorate-postgres-"));
  const data = join(dir, "data");
  const password = randomBytes(12).toString("hex");
  writeFileSync(join(dir, "password"), password);
  // PostgreSQL does not run as root.
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"], { encoding: "utf8" }));
  const user = process.getuid?.() === 0 ? { uid: id("-u"), gid: id("-g") } : undefined;
  if (user) for (const path of [dir, join(dir, "password")]) chownSync(path, user.uid, user.gid);
  const options = { ...user, cwd: dir };
  const flags = ["-U", "quorate", "-A", "scram-sha-256", "--pwfile", "password", "-E", "UTF8", "--locale", "C", "-N"];
  await promisify(execFile)(join(bin, "initdb"), ["-D", data, ...flags], options);
  const port = await freePort();
  const urlOf = (name) => `postgres://quorate:${password}@127.0.0.1:${port}/${name}`;

  async function run(statement) {
    const client = new pg.Client(urlOf("postgres")).on("error", () => {});
    await client.connect();
    await client.query(statement).finally(() => client.end());
  }
  let stop = async () => {};
  async function start() {
    const args = ["-D", data, "-h", "127.0.0.1", "-p", String(port), "-k", "", "-F"];
    const child = spawn(join(bin, "postgres"), args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
    const exited = once(child, "exit");
    const quit = () => child.kill("SIGQUIT");
    process.once("exit", quit);
    stop = async () => {
      process.off("exit", quit);
      child.kill("SIGINT");
      await exited;
    };
    let log = "";
    child.stderr.on("data", (chunk) => {
      log = (log + chunk).slice(-2000);
    });
    for (;;) {
      try {
        return await run("select 1");
      } catch {
        if (child.exitCode !== null || child.signalCode) throw new Error(`PostgreSQL did not start: ${log}`);
        await new Promise((resolve) => setTimeout(resolve, 50));
      }
    }
  }
  let made = 0;
  async function newDatabase() {
    const name = `quorate${++made}`;
    await run(`create database ${name}`);
    return urlOf(name);
  }

  await start();
  return {
    url: await newDatabase(),
    password,
    /** The server's own files. */
    dir: data,
    newDatabase,
    stop: () => stop(),
    start,
    async close() {
      await stop();
      rmSync(dir, { recursive: true, force: true });
    },
  };
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}
