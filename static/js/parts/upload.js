// What every upload shares: a file, and how it is to be read.

/** @import { Spec } from "../types.js" */

import { withQuery } from "../core/address.js";
import { API, read } from "../core/api.js";
import { div, folded, html } from "../core/dom.js";
import { asWords } from "../core/format.js";
import { dropdown, labelled, nameOptions, textBox } from "./controls.js";

/**
 * @param {string} collection Its path in the API's description.
 * @param {string} hint The formats.
 * @param {AbortSignal} signal
 * @param {string[]} prominent The parameters that are not folded away. Those that are typed are required.
 */
export async function uploadFields(collection, hint, signal, prominent = []) {
  /** @type {{name: string, description: string, schema: Spec}[]} */
  const parameters = (await read("openapi.json", signal)).paths[`/${API}/${collection}`].post
    .parameters;
  /** @type {Record<string, string>} */
  const values = {};
  const input = html("input", { type: "file", required: true });
  const name = textBox("", "the file's");

  const fields = parameters.flatMap(({ name: path, description, schema }) => {
    if (["id", "name", "dry_run"].includes(path)) return [];
    const set = (/** @type {string} */ value) => (values[path] = value.trim());
    // A switch that is given as false can settle a doubt, so it has three states.
    const choices = schema.type === "boolean" ? ["true", "false"] : schema.enum;
    const unset = prominent.includes(path) ? "required" : "default";
    const control = choices
      ? dropdown(nameOptions("Default", choices), "", set)
      : textBox("", unset, set);
    return [labelled(asWords(path), control, { path, hint: description })];
  });

  const isProminent = (/** @type {HTMLElement} */ field) =>
    prominent.includes(field.dataset.path ?? "");
  const file = () => input.files?.[0];
  const fileName = () => (file()?.name ?? "").replace(/(\.\w+)?(\.gz)?$/, "").slice(0, 200);
  input.addEventListener("change", () => (name.placeholder = fileName() || "the file's"));
  const others = fields.filter((field) => !isProminent(field));
  const options = folded("How to read it", div("stack", others));
  // Enter would send the form, and store a reading that the user has not seen.
  options.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !(event.target instanceof HTMLInputElement)) return;
    event.preventDefault();
    event.target.dispatchEvent(new Event("change", { bubbles: true }));
  });
  return {
    basics: [
      labelled("File", input, { hint }),
      labelled("Name", name, { path: "name" }),
      ...fields.filter(isProminent),
    ],
    options,
    file,
    name: () => name.value.trim(),
    /** @param {Record<string, string>} more */
    path: (more = {}) =>
      withQuery(`/${collection}`, { ...values, name: name.value.trim() || fileName(), ...more }),
  };
}
