// The controls for a figure's axes, size and legend.

/** @import { Drawing } from "../types.js" */

import { remember, settings } from "../core/address.js";
import { button, div, folded } from "../core/dom.js";
import { quantityName } from "../core/format.js";
import { checkbox, labelled, liveSelect, nameOptions, textBox } from "../parts/controls.js";
import { problemNote } from "../parts/problems.js";
import { ALL_OPTIONS, BY_CURVE, OF_AXIS } from "./address.js";

/** @typedef {"x" | "y"} Axis */

const WIDTHS = [
  ["", "IEEE column"],
  ["5", "5 in"],
  ["page", "IEEE page"],
];
const SCALES = nameOptions("Auto", ["linear", "log"]);
const LEGENDS = ["below", "top_left", "top_right", "bottom_left", "bottom_right", "none"];

const setting = (/** @type {string} */ name) => settings().get(name) ?? "";

/**
 * A refusal, with the names that the controls have.
 * @param {import("../core/api.js").Refusal} refusal
 */
export const inFigureWords = ({ field, complaint, message }) =>
  (complaint ? `${field === "target" ? "“Compare at”" : `The ${field}`} ${complaint}` : message)
    .replace(/\b([xy])scale\b/g, "$1 scale")
    .replace(/\b([xy])lim\b/g, "$1 range")
    .replace(/\b([xy])label\b/g, "$1 title");

/** @param {() => void} changed */
export function optionControls(changed) {
  /** @type {(() => void)[]} */
  const refreshers = [];
  /** @type {Record<string, {field: string, options: string[][], limits?: number[], title?: string}>} */
  const axes = {
    x: { field: "", options: [["", "Auto"]] },
    y: { field: "", options: [["", "Auto"]] },
  };
  let hasBars = false;
  const refresh = () => refreshers.forEach((one) => one());

  /** The control that was last changed, and any note on why that was refused. @type {HTMLElement[]} */
  let [edited, note] = [];

  /** @param {string} [reason] Shown beside the control that was last changed. None takes it away. */
  function blame(reason) {
    note?.remove();
    for (const one of [element, target])
      one.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
    if (!reason || !edited) return;
    edited.ariaInvalid = "true";
    note = problemNote(reason);
    (edited.closest(".triple, .pair, .row") ?? edited.parentElement)?.append(note);
  }

  /** @param {import("../core/address.js").Settings} changes */
  function change(changes) {
    blame();
    remember(changes);
    refresh();
    changed();
  }

  /** @type {(name: string) => (value: string) => void} */
  const setter = (name) => (value) => change({ [name]: value });

  const cleared = (/** @type {string[]} */ names) =>
    Object.fromEntries(names.map((name) => [name, null]));

  /** @type {(label: string, ...rest: Parameters<typeof liveSelect>) => HTMLElement} */
  function liveList(label, state, chosen) {
    const select = liveSelect(state, chosen);
    refreshers.push(select.refresh);
    return labelled(label, select.input);
  }

  /** @type {(label: string, name: string, options: string[][]) => HTMLElement} */
  const list = (label, name, options) =>
    liveList(label, () => ({ options, value: setting(name) }), setter(name));

  /** @type {(label: string, get: () => string, set: (text: string) => void, fallback?: () => unknown) => HTMLElement} */
  function box(label, get, set, fallback) {
    const input = textBox(get());
    // Half a number, such as "1e-", is no limit.
    input.addEventListener("change", () => set(input.value.trim()));
    refreshers.push(() => {
      if (input !== document.activeElement && !input.ariaInvalid) input.value = get();
      input.placeholder = String(fallback?.() ?? "auto");
    });
    return labelled(label, input);
  }

  /** @type {(label: string, name: string, fallback?: () => unknown) => HTMLElement} */
  const text = (label, name, fallback) => box(label, () => setting(name), setter(name), fallback);

  /** @type {(axis: Axis, end: 0 | 1) => HTMLElement} */
  function limit(axis, end) {
    const label = `${axis} ${end ? "to" : "from"}`;
    const ends = () => [...setting(`${axis}lim`).split(","), ""].slice(0, 2);
    const set = (/** @type {string} */ value) => {
      if (!Number.isFinite(Number(value))) {
        blame(`“${label}” takes one number, such as 2.5 or 1e-3.`);
        return refresh();
      }
      const both = Object.assign(ends(), { [end]: value });
      change({ [`${axis}lim`]: both.some(Boolean) ? both.join() : null });
    };
    const fitted = () => axes[axis].limits && Number(axes[axis].limits[end].toPrecision(4));
    return box(label, () => ends()[end], set, fitted);
  }

  /** @param {Axis} axis */
  function axisControls(axis) {
    const state = () => ({ options: axes[axis].options, value: setting(axis) || axes[axis].field });
    const chooser = liveList(`${axis} axis`, state, (field) => {
      // A design's x axis and series follow from what is drawn upward, as does a CDF's x axis.
      const isDesign = axes.y.options.some(([name]) => name === "history");
      const following =
        axis === "y" && (isDesign || [field, axes.y.field].includes("cdf"))
          ? ["x", ...OF_AXIS.x, ...(isDesign ? BY_CURVE : [])]
          : [];
      change({ ...cleared([...OF_AXIS[axis], ...following]), [axis]: field });
    });
    chooser.classList.add("whole");
    const range = [limit(axis, 0), limit(axis, 1), list(`${axis} scale`, `${axis}scale`, SCALES)];
    if (axis === "x") refreshers.push(() => range.forEach((one) => (one.hidden = hasBars)));
    return [chooser, ...range];
  }

  /** @type {(label: string, name: string) => HTMLElement} */
  function flag(label, name) {
    const element = checkbox(label, true, (on) => change({ [name]: on ? null : "false" }));
    const input = /** @type {HTMLInputElement} */ (element.firstChild);
    refreshers.push(() => (input.checked = setting(name) !== "false"));
    return element;
  }

  const theory = flag("Closed forms", "theory");
  const bars = checkbox("Bars", false, (on) =>
    change({ ...cleared(["xlim", "xscale"]), bars: String(on) }),
  );
  bars.hidden = true;
  const reset = button("Reset", () => change(cleared(ALL_OPTIONS)), { class: "quiet" });
  const element = div(
    "stack options",
    div("triple", axisControls("y")),
    div("triple", axisControls("x")),
    div("row", bars, theory, flag("Intervals", "intervals"), reset),
    folded(
      "Size, legend and titles",
      div(
        "pair",
        list("Width", "width", WIDTHS),
        text("Height (in)", "height"),
        text("y title", "ylabel", () => axes.y.title),
        text("x title", "xlabel", () => axes.x.title),
        list("Legend", "legend", nameOptions("Auto", LEGENDS)),
      ),
    ),
  );
  const target = text("Compare at", "target", () =>
    axes.y.field === "ber" ? "a BER, such as 1e-3" : "a rate, such as 4",
  );
  for (const one of [element, target])
    one.addEventListener(
      "change",
      (event) => (edited = /** @type {HTMLElement} */ (event.target)),
      true,
    );
  refresh();
  return {
    element,
    target,
    blame,
    /** @param {Drawing} drawing */
    show(drawing) {
      const places = drawing.series.map(({ points }) => points.map(({ x }) => x).join());
      hasBars = /** @type {HTMLInputElement} */ (bars.firstChild).checked = drawing.bars;
      bars.hidden =
        !hasBars && (new Set(places).size > 1 || drawing.series[0]?.points.length !== 1);
      theory.hidden = !setting("theory") && drawing.series.every((one) => one.theory.length === 0);
      for (const axis of /** @type {Axis[]} */ (["x", "y"])) {
        const options = drawing.choices[axis].map(({ field, title }) => [field, title]);
        axes[axis] = { ...drawing[axis], options };
      }
      refresh();
    },
    /**
     * Curves of unlike jobs have no figure until an axis is chosen, and the refusal lists the choices.
     * @param {string} axis
     * @param {string[]} names
     */
    offer(axis, names) {
      const options = names
        .filter((name) => !/_(low|high)$/.test(name))
        .map((name) => [name, quantityName(name)]);
      axes[axis] = { field: "", options: [["", "Choose one"], ...options] };
      refresh();
    },
  };
}
