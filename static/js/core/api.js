// Requests to the server, and what they show of the connection.

import { pause } from "./timing.js";

export const API = "/api/v1";

const RETRY_MS = 1000;

/** The answers of a server that cannot serve for now, or of a proxy with nothing behind it. */
const UNAVAILABLE_STATUSES = [502, 503, 504];

/** Sends `present`, `away` or `locked` (a token is needed) as each request ends. */
export const connection = new EventTarget();

/** A request that the server refused. */
export class Refusal extends Error {
  /** @param {{detail: string, field?: string}} problem */
  constructor({ detail, field }) {
    super(detail);
    this.field = field ?? "";
  }
}

/**
 * The server's answer, or null if it is away.
 * @param {string} path
 * @param {RequestInit} init
 */
async function reach(path, init) {
  try {
    const response = await fetch(API + path, init);
    // A read is simply tried again, but the user needs the server's reason for refusing a change.
    const hasReason = init.method && response.headers.get("content-type")?.includes("problem+json");
    if (UNAVAILABLE_STATUSES.includes(response.status) && !hasReason) return null;
    return { status: response.status, text: await response.text() };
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
    return new Refusal({ detail: `The server answered with the status ${status}.` });
  }
}

/**
 * Makes one request, and gives the JSON of its answer.
 * @param {string} path
 * @param {RequestInit} init
 * @returns {Promise<any>}
 */
export async function send(path, init) {
  const answer = await reach(path, init);
  connection.dispatchEvent(new Event(answer ? "present" : "away"));
  if (!answer) throw new Error("The server did not answer. Try again when it is back.");
  if (answer.status === 401) connection.dispatchEvent(new Event("locked"));
  init.signal?.throwIfAborted();
  if (answer.status >= 400) throw refusalOf(answer.status, answer.text);
  return answer.text ? JSON.parse(answer.text) : null;
}

/**
 * Gets `path`, waiting for as long as the server is away, so that views resume by themselves.
 * @param {string} path
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export async function read(path, signal) {
  for (;;) {
    try {
      return await send(path, { signal });
    } catch (error) {
      if (error instanceof Refusal) throw error;
      await pause(RETRY_MS, signal);
    }
  }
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
