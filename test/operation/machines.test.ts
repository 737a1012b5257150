import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { get, post, stockVote } from "../gateway/harness.ts";
import { quorate, startDaemon } from "../support/cli.ts";
import { startFaultyRpc } from "../support/faulty-rpc.ts";
import { findPostgres, startPostgres } from "../support/postgres.ts";
import { SECRET, startWorld } from "../support/world.ts";
import { clientAt, copyFolder, readyz, scrape, startBalancer } from "./harness.ts";

describe.skipIf(!findPostgres())("gateway processes on one PostgreSQL database", () => {
  const daemons = [];
  let postgres;
  let w;
  let first;
  async function serve(flags = [], env = {}) {
    const dir = copyFolder(w, { database: undefined });
    const daemon = await startDaemon(["serve", "--dir", dir, ...flags], { env: { QUORATE_LOG: "debug", ...env } });
    daemons.push(daemon);
    return { ...daemon, url: daemon.ready.gateway };
  }
  const serveByEnvironment = () => serve([], { QUORATE_DATABASE: postgres.url });

  beforeAll(async () => {
    postgres = await startPostgres();
    w = await startWorld({ settings: { database: postgres.url } });
    await w.gateway.close();
  });
  afterAll(async () => {
    for (const daemon of daemons) await daemon.stop("SIGKILL");
    await w?.close();
    await postgres?.close();
  });

  test("one is killed after its claim has landed, and another makes the call, once", async () => {
    const proxy = await startFaultyRpc(w.chain.url);
    const doomed = await serve(["--database", postgres.url, "--rpc", proxy.url]);
    const claimed = new Promise((resolve) => {
      proxy.fault = async ({ method, params }, forward) => {
        if (method !== "sendTransaction" || !Buffer.from(params[0], "base64").includes("claim")) return undefined;
        await forward();
        proxy.fault = () => "hang";
        resolve();
        return "hang";
      };
    });
    const proposal = await (await clientAt(w, doomed.url, "agent")).request(get("/taken-over"));
    const { id } = proposal;
    await stockVote(w, proposal, w.keypairs.voter1);
    await claimed;
    first = await serveByEnvironment();
    await expect.poll(async () => (await readyz(first.url)).status).toBe(200);
    expect(w.callsTo("/taken-over")).toHaveLength(0);
    await doomed.stop("SIGKILL");
    const done = await (await clientAt(w, first.url)).wait(id, { until: ({ receipt }) => receipt !== undefined });
    expect(done.status).toBe("executed");
    expect(w.callsTo("/taken-over")).toHaveLength(1);
    await proxy.close();
  });

  test("a session, a request and its events work across two", async () => {
    const second = await serveByEnvironment();
    const balancer = await startBalancer([first.url, second.url]);
    const [roaming, here, there] = await Promise.all([
      clientAt(w, balancer.url),
      clientAt(w, first.url, "voter2"),
      clientAt(w, second.url, "voter3"),
    ]);
    const { id } = await roaming.request(post("/v1/charges"));
    let opened = false;
    const executed = (async () => {
      for await (const event of here.events({ onOpen: () => (opened = true) }))
        if (event.id === id && event.status === "executed") return event;
    })();
    await expect.poll(() => opened).toBe(true);
    expect((await roaming.show(id)).status).toBe("pending");
    await there.approve(id);
    await here.approve(id);
    expect((await executed).approvals.given).toHaveLength(3);
    expect(w.callsTo("/v1/charges")).toHaveLength(1);
    expect(balancer.sessions()).toBe(1);
    balancer.close();
    expect(await second.stop()).toBe(0);
  });

  test("a gateway outlives its database, says why it is not ready, and works again afterwards", async () => {
    const client = await clientAt(w, first.url);
    await postgres.stop();
    expect(await readyz(first.url)).toMatchObject({ status: 503, causes: expect.arrayContaining(["database"]) });
    expect(await scrape(first.url)).toContain("quorate_database_up 0");
    await expect.poll(() => first.output.stderr).toContain("database cannot be used");
    await postgres.start();
    await expect.poll(async () => (await readyz(first.url)).status).toBe(200);
    expect((await client.wait((await client.request(get("/after"))).id)).status).toBe("executed");
  });

  test("init refuses a database that is another executor's", async () => {
    const flags = ["--rpc", w.chain.url, "--operator", w.council, "--database", postgres.url, "--json"];
    const { json, stdout, stderr } = await quorate(["init", "--dir", `${w.dir}/stranger`, ...flags]);
    expect(json.error.code).toBe("wrong_database");
    expect(stdout + stderr).not.toContain(postgres.password);
  });

  test("the logs are JSON lines without the password or the secret", () => {
    const logs = daemons.map(({ output }) => output.stderr).join("");
    expect(
      logs
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line).msg),
    ).toContain("http request");
    for (const secret of [postgres.password, SECRET]) expect(logs).not.toContain(secret);
  });
});
