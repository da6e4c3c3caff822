// A beamlab process with a database of its own.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

const BINARY =
  process.env.BEAMLAB_BIN ?? join(import.meta.dirname, "../../../target/release/beamlab");

export class Server {
  #folder;
  #process;
  #token;

  /** Starts a server that lasts as long as the test `t`. */
  static async launch(t, token) {
    const server = new Server();
    server.#token = token;
    server.#folder = await mkdtemp(join(tmpdir(), "beamlab-"));
    t.after(async () => {
      await server.stop();
      await rm(server.#folder, { recursive: true });
    });
    await server.start();
    return server;
  }

  /** Starts the process; after `stop`, on the same port and database. */
  async start() {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const flags = ["--listen", listen, "--db", join(this.#folder, "test.db"), "--workers", "1"];
    if (this.#token) flags.push("--token", this.#token);
    // The caller's own BEAMLAB_* settings must not reach it.
    this.#process = spawn(BINARY, flags, { env: {} });
    let log = "";
    this.#process.stderr.on("data", (text) => (log += text));
    await once(this.#process, "spawn");
    for await (const line of createInterface(this.#process.stdout)) {
      this.url = line.replace("listening on ", "");
      return;
    }
    throw new Error(`the server did not start: ${log}`);
  }

  async stop() {
    if (this.#process?.kill("SIGKILL")) await once(this.#process, "exit");
  }

  /** The JSON that the API answers: to a POST if there is a `body`, else to a GET. */
  async api(path, body) {
    const response = await fetch(`${this.url}/api/v1${path}`, {
      method: body ? "POST" : "GET",
      headers: this.#token ? { authorization: `Bearer ${this.#token}` } : {},
      body: Buffer.isBuffer(body) ? body : JSON.stringify(body),
    });
    const answer = await response.json();
    assert.ok(response.ok, answer.detail);
    return answer;
  }

  /** Runs a job to its end. */
  async run(spec) {
    const { id } = await this.api("/jobs", spec);
    const job = await this.api(`/jobs/${id}?wait=60`);
    assert.equal(job.status, "succeeded", job.error);
    return job;
  }
}
