// Requests to the server, and what they show of the connection.

import { pause } from "./timing.js";

/** Relative, as every address is, so that the dashboard works under any prefix. */
export const API = "api/v1";

/** Behind a proxy on plain HTTP, this alone tells the server that a change comes from its own page. */
const HEADERS = { "X-Requested-With": "beamlab" };

const RETRY_MS = 1000;

/** The answers of a server that cannot serve for now, or of a proxy with nothing behind it. */
const UNAVAILABLE_STATUSES = [502, 503, 504];

/** Sends `present`, `away` or `locked` (a token is needed) as each request ends. */
export const connection = new EventTarget();

/** A request that the server refused. */
export class Refusal extends Error {
  /** @param {{detail: string, status?: number, field?: string, complaint?: string, curve?: string, allowed?: string[]}} problem */
  constructor({ detail, status, field, complaint, curve, allowed }) {
    super(detail);
    this.status = status;
    this.field = field ?? "";
    this.complaint = complaint;
    this.curve = curve;
    this.allowed = allowed;
  }
}

/** @param {unknown} error */
export const unlessRefused = (error) => (error instanceof Refusal ? null : Promise.reject(error));

/**
 * The server's answer, or null if it is away.
 * @param {string} path Under the API if it starts with a slash, and otherwise beside the page.
 * @param {RequestInit} init
 */
async function reach(path, init) {
  try {
    const url = path.startsWith("/") ? API + path : path;
    const response = await fetch(url, { ...init, headers: HEADERS });
    const { status, headers } = response;
    // A read is simply tried again, but the user needs the server's reason for refusing a change.
    const hasReason = init.method && headers.get("content-type")?.includes("problem+json");
    if (UNAVAILABLE_STATUSES.includes(status) && !hasReason) return null;
    return { status, headers, body: await response.blob() };
  } catch {
    return null;
  } finally {
    init.signal?.throwIfAborted();
  }
}

/**
 * @param {number} status
 * @param {string} text
 */
function refusalOf(status, text) {
  try {
    return new Refusal(JSON.parse(text));
  } catch {
    const cause = status === 413 ? " A proxy in front of it takes no file of this size." : "";
    return new Refusal({
      status,
      detail: `The server answered with the status ${status}.${cause}`,
    });
  }
}

/**
 * Makes one request, and gives its answer unless that is a refusal.
 * @param {string} path
 * @param {RequestInit} init
 */
export async function request(path, init) {
  const answer = await reach(path, init);
  connection.dispatchEvent(new Event(answer ? "present" : "away"));
  if (!answer) throw new Error("The server did not answer. Try again when it is back.");
  if (answer.status === 401) connection.dispatchEvent(new Event("locked"));
  init.signal?.throwIfAborted();
  if (answer.status >= 400) throw refusalOf(answer.status, await answer.body.text());
  return answer;
}

/**
 * Makes one request, and gives the JSON of its answer.
 * @param {string} path
 * @param {RequestInit} init
 * @returns {Promise<any>}
 */
export async function send(path, init) {
  const text = await (await request(path, init)).body.text();
  init.signal?.throwIfAborted();
  return text ? JSON.parse(text) : null;
}

/**
 * Gets `path`, waiting for as long as the server is away, so that views resume by themselves.
 * @param {string} path
 * @param {AbortSignal} [signal]
 * @param {object} [question] What to post, to a route that stores nothing.
 * @returns {Promise<any>}
 */
export async function read(path, signal, question) {
  const init = question ? { signal, method: "POST", body: JSON.stringify(question) } : { signal };
  for (;;) {
    try {
      return await send(path, init);
    } catch (error) {
      if (error instanceof Refusal) throw error;
      await pause(RETRY_MS, signal);
    }
  }
}

/**
 * Posts a file from the disk, and gives the JSON of the answer. `fetch` cannot report progress.
 * @param {string} path
 * @param {File} file
 * @param {(fraction: number) => void} progressed
 * @param {AbortSignal} signal
 * @returns {Promise<any>}
 */
export function sendFile(path, file, progressed, signal) {
  return new Promise((resolve, reject) => {
    const post = new XMLHttpRequest();
    post.open("POST", API + path);
    for (const [name, value] of Object.entries(HEADERS)) post.setRequestHeader(name, value);
    post.upload.onprogress = ({ loaded, total }) => progressed(loaded / total);
    post.onabort = () => reject(signal.reason);
    post.onerror = () =>
      reject(new Error("The upload was cut off. The file may be too large, or the server away."));
    post.onload = () => {
      if (post.status === 401) connection.dispatchEvent(new Event("locked"));
      if (post.status >= 400) reject(refusalOf(post.status, post.responseText));
      else resolve(JSON.parse(post.responseText));
    };
    signal.addEventListener("abort", () => post.abort());
    post.send(file);
  });
}

/** @type {Promise<boolean> | undefined} */
let tokenProbe;

/** Whether a client without this browser's cookie must send a token. */
export function needsToken() {
  return (tokenProbe ??= reach("/status", { credentials: "omit" }).then((answer) => {
    if (!answer) tokenProbe = undefined;
    return answer?.status === 401;
  }));
}
