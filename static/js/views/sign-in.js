// Asking for the server's token.

import { div, html } from "../core/dom.js";
import { card, page } from "../parts/blocks.js";
import { labelled } from "../parts/controls.js";
import { checkedForm, problemNote } from "../parts/problems.js";

/** @param {boolean} wasRefused Whether the page was opened with a token, and so a wrong one. */
export function signInPage(wasRefused) {
  const token = html("input", {
    type: "password",
    required: true,
    autocomplete: "current-password",
  });
  // The server answers this address with a cookie that scripts cannot read.
  const open = async () =>
    location.replace(`./?token=${encodeURIComponent(token.value)}${location.hash}`);
  const form = checkedForm(
    open,
    labelled("Token", token, { hint: "The server's --token or BEAMLAB_TOKEN" }),
    wasRefused && problemNote("That token was not accepted."),
    html("button", { class: "primary" }, "Sign in"),
  );
  return div("narrow", page("This server needs a token", [], card("", form)));
}
