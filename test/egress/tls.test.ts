import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:https";
import tls from "node:tls";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { KEY, send, text } from "./fixture.ts";

describe("over TLS", () => {
  const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout - -subj /CN=api.test";
  const pem = execFileSync("openssl", [...flags.split(" "), "-addext", "subjectAltName=DNS:api.test"], {
    stdio: "pipe",
  });
  const received = [];
  const server = createServer({ key: pem, cert: pem }, (req, res) => {
    received.push([req.socket.servername, req.headers.authorization]);
    res.end("ok");
  });
  const sendTo = (host) =>
    send(`https://${host}:${server.address().port}`, { options: { resolve: async () => ["127.0.0.1"] } });

  /** Node 20 reads NODE_EXTRA_CA_CERTS only as it starts. */
  function trustTheServer() {
    const { connect } = tls;
    vi.spyOn(tls, "connect").mockImplementation((options) => connect({ ...options, ca: pem }));
  }

  beforeAll(() => once(server.listen(0, "127.0.0.1"), "listening"));
  afterAll(() => server.close());
  afterEach(() => {
    received.length = 0;
    vi.restoreAllMocks();
    vi.unstubAllEnvs();
  });

  it("a call reaches a server whose certificate holds", async () => {
    trustTheServer();
    expect(text((await sendTo("api.test")).response.body)).toBe("ok");
    expect(received).toEqual([["api.test", `Bearer ${KEY}`]]);
  });

  it.each(["other.test", "127.0.0.1"])("nothing goes to %s when the certificate names another host", async (host) => {
    trustTheServer();
    const reason = expect.stringContaining("ERR_TLS_CERT_ALTNAME_INVALID");
    expect([await sendTo(host), received]).toEqual([{ outcome: "failed", retryable: false, reason }, []]);
  });

  it("nothing goes to an untrusted server, whatever the environment says", async () => {
    vi.stubEnv("NODE_TLS_REJECT_UNAUTHORIZED", "0");
    const reason = expect.stringContaining("SELF_SIGNED");
    expect([await sendTo("api.test"), received]).toEqual([{ outcome: "failed", retryable: false, reason }, []]);
  });

  async function sendToServer(options, handler) {
    trustTheServer();
    const other = createServer({ key: pem, cert: pem, ...options }, (req, res) => {
      received.push(req.url);
      handler?.(req, res);
    });
    await once(other.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void other.close());
    return send(`https://api.test:${other.address().port}`, { options: { resolve: async () => ["127.0.0.1"] } });
  }

  it.each(["TLSv1.2", "TLSv1.3"])(
    "a %s handshake that ends for want of a client certificate has failed",
    async (version) => {
      const result = await sendToServer({ minVersion: version, maxVersion: version, requestCert: true, ca: pem });
      const reason = expect.stringMatching(/client certificate.*ALERT/);
      expect([result, received]).toMatchObject([{ outcome: "failed", reason }, []]);
    },
  );

  it("a server that reads the call and only then asks for a certificate leaves it unknown", async () => {
    const result = await sendToServer({ maxVersion: "TLSv1.2", ca: pem }, ({ socket }) =>
      socket.renegotiate({ requestCert: true, rejectUnauthorized: true }, () => {}),
    );
    const reason = expect.stringContaining("may have been received");
    expect([result, received]).toEqual([{ outcome: "unknown", reason }, ["/v1/charges"]]);
  });

  it("a server that does without the certificate, reads the call and hangs up leaves it unknown", async () => {
    const result = await sendToServer({ requestCert: true, rejectUnauthorized: false }, ({ socket }) =>
      socket.destroy(),
    );
    const reason = expect.stringContaining("ECONNRESET");
    expect([result, received]).toEqual([{ outcome: "unknown", reason }, ["/v1/charges"]]);
  });
});
