import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { fileURLToPath } from "node:url";
import { getRequestListener } from "@hono/node-server";
import express from "express";
import { Hono } from "hono";
import { ROUTES } from "./bank.ts";

// One API on four stacks. Each says in the header x-seen which handler it reached, and with which values.

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const report = (seen) => encodeURIComponent(JSON.stringify(seen));
const runs = (command, ...args) => spawnSync(command, args).status === 0;
const PYTHON = "/usr/bin/python3";

async function listen(listener) {
  const server = createServer(listener);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { origin: `http://127.0.0.1:${server.address().port}`, close: () => void server.close() };
}

function startExpress() {
  const app = express().set("query parser", "extended").set("env", "test");
  app.use(express.json({ strict: false }), express.urlencoded({ extended: true }));
  for (const [handler, [verb, pattern]] of Object.entries(ROUTES)) {
    app[verb.toLowerCase()](pattern, ({ params, query, body }, response) =>
      response.set("x-seen", report({ handler, name: params.name, query, body })).end(),
    );
  }
  return listen(app);
}

function startHono() {
  const app = new Hono({ strict: false }).onError((_, context) => context.body(null, 400));
  for (const [handler, [verb, pattern]] of Object.entries(ROUTES)) {
    app.on(verb, pattern, async (context) => {
      const { req } = context;
      const isJson = /json/i.test(req.header("content-type") ?? "");
      const body = await (isJson ? req.json() : req.parseBody({ all: true, dot: true }));
      return context.body(null, 200, {
        "x-seen": report({ handler, name: req.param("name"), query: req.query(), body }),
      });
    });
  }
  return listen(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
}

/** Starts a server that prints its origin. */
function startProcess(command, ...args) {
  const child = spawn(command, args, { env: { PATH: process.env.PATH, ROUTES: JSON.stringify(ROUTES) } });
  return new Promise((resolve, reject) => {
    let output = "";
    const read = (chunk) => {
      output = (output + chunk).slice(-2000);
      const origin = /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec(output)?.[0];
      if (origin) resolve({ origin, close: () => void child.kill() });
    };
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    child.on("error", reject).on("exit", () => reject(new Error(`${command} ended: ${output}`)));
  });
}

/** `lacks` names the Debian package to install. */
export const STACKS = [
  { name: "Express", start: startExpress },
  { name: "Hono", start: startHono },
  {
    name: "PHP",
    lacks: !runs("php", "-v") && "php-cli",
    start: () =>
      startProcess("php", "-n", "-d", "display_errors=0", "-S", "127.0.0.1:0", "-t", here("."), here("app.php")),
  },
  {
    name: "Flask",
    lacks: !runs(PYTHON, "-c", "import flask") && "python3-flask",
    start: () => startProcess(PYTHON, here("app.py")),
  },
];
