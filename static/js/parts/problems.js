// Showing what went wrong, as near as possible to its cause.

import { Refusal } from "../core/api.js";
import { fill, html } from "../core/dom.js";
import { encloses } from "../spec/paths.js";

/** @param {unknown} error */
export function problemNote(error) {
  const text = error instanceof Error ? error.message : String(error);
  return html("p", { class: "problem", role: "alert" }, text);
}

/**
 * Leaving a view aborts its requests, which is no failure.
 * @param {unknown} error
 */
export const isAbort = (error) => error instanceof DOMException && error.name === "AbortError";

/**
 * A handler that shows a failure in `place`.
 * @param {Element} place
 * @returns {(error: unknown) => void}
 */
export const reportIn = (place) => (error) => {
  if (!isAbort(error)) fill(place, problemNote(error));
};

/**
 * Wraps `action` so that a second click does nothing while the first is being answered. Disabling
 * the button instead would drop the keyboard's focus.
 * @param {() => Promise<unknown>} action
 * @param {(error: unknown) => void} failed
 */
export function oneAtATime(action, failed) {
  let isBusy = false;
  return async () => {
    if (isBusy) return;
    isBusy = true;
    await action().catch(failed);
    isBusy = false;
  };
}

/** @param {HTMLFormElement} form */
export function clearProblem(form) {
  form.querySelector("#form-problem")?.remove();
  const invalid = form.querySelector("[aria-invalid]");
  invalid?.removeAttribute("aria-invalid");
  invalid?.removeAttribute("aria-errormessage");
}

/**
 * Shows `error` at the field that it names, or else at the nearest `data-path` around that.
 * @param {HTMLFormElement} form
 * @param {unknown} error
 * @returns {HTMLElement} What to focus, to mend it.
 */
export function showAtField(form, error) {
  clearProblem(form);
  const field = error instanceof Refusal ? error.field : "";
  const pathOf = (/** @type {Element} */ place) => place.getAttribute("data-path") ?? "";
  const [place = form] = [...form.querySelectorAll("[data-path]")]
    .filter((candidate) => encloses(pathOf(candidate), field))
    .sort((a, b) => pathOf(b).length - pathOf(a).length);
  const note = Object.assign(problemNote(error), { id: "form-problem", tabIndex: -1 });
  place.append(note);
  place.closest("details")?.setAttribute("open", "");
  /** @type {HTMLElement | null} */
  const control = place.querySelector(":scope > :is(input, select, textarea)");
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-errormessage", note.id);
  note.scrollIntoView({ block: "nearest" });
  return control ?? note;
}

/**
 * A form that runs `submit`, and shows the server's refusal at its field.
 * @param {() => Promise<unknown>} submit
 * @param {import("../core/dom.js").Children} children
 */
export function checkedForm(submit, ...children) {
  const form = html("form", { class: "stack" }, ...children);
  const run = oneAtATime(submit, (error) => isAbort(error) || showAtField(form, error).focus());
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    clearProblem(form);
    run();
  });
  return form;
}
