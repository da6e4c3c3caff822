// Shows the view that the address names.

/** @import { View } from "./types.js" */

import { currentPath, enter } from "./core/address.js";
import { connection } from "./core/api.js";
import { byId, fill, html, paragraph } from "./core/dom.js";
import { holdClicks, keepTyping } from "./core/gestures.js";
import { link, page, retitle } from "./parts/blocks.js";
import { problemNote } from "./parts/problems.js";
import { watchServer } from "./parts/server-status.js";
import { channelView } from "./views/channel.js";
import { channelsView } from "./views/channels.js";
import { codebookView } from "./views/codebook.js";
import { codebooksView } from "./views/codebooks.js";
import { compareView } from "./views/compare.js";
import { editorView } from "./views/editor.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { presetsView } from "./views/presets.js";
import { signInPage } from "./views/sign-in.js";

/** @type {[RegExp, View][]} */
const ROUTES = [
  [/^\/(?:jobs)?$/, jobsView],
  [/^\/jobs\/([\w-]+)$/, jobView],
  [/^\/new$/, editorView],
  [/^\/presets$/, presetsView],
  [/^\/compare$/, compareView],
  [/^\/codebooks$/, codebooksView],
  [/^\/codebooks\/([\w-]+)$/, codebookView],
  [/^\/channels$/, channelsView],
  [/^\/channels\/([\w-]+)$/, channelView],
];

const main = byId("view");

/** Aborted when the server asks for a token; signing in loads the page anew. */
const access = new AbortController();

/** Aborted when the user leaves the view. */
let visit = new AbortController();

/** @param {Node} content */
function present(content) {
  fill(main, content);
  retitle(main.querySelector("h1")?.textContent ?? "");
}

/** @param {AbortSignal} signal */
async function build(signal) {
  for (const [pattern, view] of ROUTES) {
    const match = pattern.exec(currentPath());
    if (match) return view(signal, match[1]);
  }
  throw new Error(`The dashboard has no page ${currentPath()}.`);
}

/** @param {unknown} error */
function failurePage(error) {
  const way = html("p", {}, link("Go to the jobs", "#/jobs"));
  return page("This page cannot be shown", [], problemNote(error), way);
}

async function navigate() {
  if (access.signal.aborted) return;
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  // A box that is taken away reports its last change, which is the old view's.
  fill(main, paragraph("empty loading", "Loading…"));
  enter();
  const section = `#/${currentPath().split("/")[1] || "jobs"}`;
  for (const item of document.querySelectorAll("nav a")) {
    item.ariaCurrent = item.getAttribute("href") === section ? "page" : null;
  }

  const content = await build(signal).catch(failurePage);
  if (signal.aborted) return;
  present(content);
  keepTyping(main, signal);
}

// A token must not stay in the address bar or the history.
const address = new URL(location.href);
const hadToken = address.searchParams.has("token");
address.searchParams.delete("token");
history.replaceState(history.state, "", address);

function askForToken() {
  access.abort();
  visit.abort();
  fill(byId("workers"));
  present(signInPage(hadToken));
  main.querySelector("input")?.focus();
}

connection.addEventListener("locked", askForToken, { once: true });
addEventListener("hashchange", () => {
  // As after a page load, the keyboard and a screen reader start from the new content.
  main.focus({ preventScroll: true });
  navigate();
});
holdClicks();
watchServer(access.signal);
navigate();
