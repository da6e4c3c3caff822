// nginx in front of a server, with no more than the one line that a lab would write.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** The browser maps this to loopback. Unlike localhost, it gets no `Sec-Fetch-Site` header. */
export const PROXY_HOST = "lab.test";

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address();
  await once(probe.close(), "close");
  return port;
}

/** Serves `upstream` under `prefix` for as long as the test `t` lasts, and gives its address there. */
export async function launchProxy(t, upstream, prefix) {
  const [folder, port] = [await mkdtemp(join(tmpdir(), "beamlab-nginx-")), await freePort()];
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
  const configuration = `daemon off; master_process off; pid pid; events {}
    http {
      access_log off;
      ${scratch.map((name) => `${name}_temp_path ${name};`).join(" ")}
      server { listen 127.0.0.1:${port}; location ${prefix}/ { proxy_pass ${upstream}/; } }
    }`;
  await writeFile(join(folder, "nginx.conf"), configuration);
  const nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ["ignore", "ignore", "inherit"],
  });
  t.after(async () => {
    if (nginx.kill("SIGKILL")) await once(nginx, "exit");
    await rm(folder, { recursive: true });
  });
  await once(nginx, "spawn");
  while (!(await fetch(`http://127.0.0.1:${port}${prefix}/healthz`).catch(() => null))) {
    assert.equal(nginx.exitCode, null, "nginx did not start");
    await setTimeout(50);
  }
  return `http://${PROXY_HOST}:${port}${prefix}`;
}
