// What the user has begun, and a change of the page must not undo: text in a box, and a click.

import { isCurrent, keepsake } from "./address.js";

/** A pointer that moves further has been drawn off its button on purpose. */
const SLIP_PIXELS = 8;

/**
 * Keeps the text of the box that has the cursor until it is left, and puts back any that was kept.
 * @param {HTMLElement} view
 * @param {AbortSignal} signal
 */
export function keepTyping(view, signal) {
  const typed = keepsake("typed");
  const [key, text] = typed.get() ?? [];
  const box = [...view.querySelectorAll("input")].find(({ dataset }) => key && dataset.key === key);
  if (box && box.value !== text) {
    box.value = text;
    for (const type of ["input", "change"]) box.dispatchEvent(new Event(type, { bubbles: true }));
  }
  if (box) typed.set(null);
  /** @param {Event} event */
  function keep({ target }) {
    if (target instanceof HTMLInputElement && target.type === "text" && !target.closest("dialog"))
      typed.set([target.dataset.key, target.value]);
  }
  view.addEventListener("input", keep, { signal });
  view.addEventListener("change", () => isCurrent() && typed.set(null), { signal });
}

/** Has a click reach what was pressed, even if that has been moved or drawn anew meanwhile. */
export function holdClicks() {
  addEventListener("pointerdown", ({ target, pointerId, pointerType, clientX, clientY }) => {
    const pressed = target instanceof Element && target.closest("button, a, summary, label.check");
    // A touch is held by the browser itself.
    if (!(pressed instanceof HTMLElement) || pointerType === "touch") return;
    const hasSlipped = (/** @type {PointerEvent} */ event) =>
      Math.hypot(event.clientX - clientX, event.clientY - clientY) > SLIP_PIXELS;
    pressed.setPointerCapture(pointerId);
    pressed.onpointermove = (event) =>
      hasSlipped(event) && pressed.releasePointerCapture(event.pointerId);
    const key = (pressed.querySelector("input") ?? pressed).dataset.key;
    /** @param {PointerEvent} event */
    function clickSuccessor(event) {
      if (!key || /** @type {HTMLElement} */ (pressed).isConnected || hasSlipped(event)) return;
      const successor = document.querySelector(`[data-key="${CSS.escape(key)}"]`);
      if (successor instanceof HTMLElement) successor.click();
    }
    addEventListener("pointerup", clickSuccessor, { once: true });
  });
}
