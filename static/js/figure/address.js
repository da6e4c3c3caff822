// A figure's options in the address. Most have the server's names. Those about single curves name
// a curve by its key, so that they follow it when it moves, where the server counts the curves drawn.

/** @import { Job, Pick } from "../types.js" */

import { remember, settings, withQuery } from "../core/address.js";

/** What is about one quantity, and so is dropped when its axis shows another. */
export const OF_AXIS = {
  x: ["xlim", "xscale", "xlabel", "bars"],
  y: ["ylim", "yscale", "ylabel", "target"],
};

const OF_FIGURE = ["width", "height", "dpi", "legend", "theory", "intervals"];
const PLAIN = ["x", "y", ...OF_AXIS.x, ...OF_AXIS.y, ...OF_FIGURE];

/** In the address each has items of the form `KEY:red`. */
const LOOKS = /** @type {const} */ (["colours", "markers"]);

/** @typedef {LOOKS[number]} Look */
/** @typedef {Record<string, string[]>} View The values of each option, and the order as `curve`. */

export const BY_CURVE = ["hide", ...LOOKS];
export const ALL_OPTIONS = [...PLAIN, ...BY_CURVE];

/** A design's figure has no more series. */
const MAX_SERIES = 512;

/** @param {Pick} pick */
export const keyOf = ({ job, curve }) => `${job}.${curve}`;

/**
 * The keys of the series in the order drawn. Those of a design are just their positions.
 * @param {Pick[]} picks
 */
export const keysOf = (picks) =>
  picks[0]?.curve === undefined ? Object.keys(Array(MAX_SERIES).fill(0)) : picks.map(keyOf);

/** @type {(look: Look, key: string, query?: URLSearchParams) => string} */
export const lookOf = (look, key, query = settings()) =>
  query
    .getAll(look)
    .find((item) => item.startsWith(`${key}:`))
    ?.slice(key.length + 1) ?? "";

/** @type {(look: Look, key: string, value: string) => void} */
export function setLook(look, key, value) {
  const others = settings()
    .getAll(look)
    .filter((item) => !item.startsWith(`${key}:`));
  remember({ [look]: value ? [...others, `${key}:${value}`] : others });
}

/** @param {string} key */
export function toggleHidden(key) {
  const hidden = settings().getAll("hide");
  remember({ hide: hidden.includes(key) ? hidden.filter((one) => one !== key) : [...hidden, key] });
}

/**
 * The options to send with `picks`.
 * @param {Pick[]} picks
 */
export function chosenOptions(picks, query = settings()) {
  const keys = keysOf(picks);
  const hide = keys.flatMap((key, at) => (query.getAll("hide").includes(key) ? [at] : []));
  const listOf = (/** @type {Look} */ look) => keys.map((key) => lookOf(look, key, query)).join();
  const looks = LOOKS.map((look) => [look, listOf(look).replace(/,+$/, "")]);
  const plain = [...query].filter(([name]) => PLAIN.includes(name));
  const all = [...plain, ["hide", hide.join()], ...looks];
  return Object.fromEntries(all.filter(([, value]) => value));
}

/**
 * The part of `query` that says how a figure looks, as the changes that would bring it back.
 * @returns {View}
 */
export const viewOf = (query = settings()) =>
  Object.fromEntries([...ALL_OPTIONS, "curve"].map((name) => [name, query.getAll(name)]));

/**
 * The options that give a job's own figure this `view`.
 * @param {Job} job
 * @param {View} view
 */
export function optionsToSave({ id, spec }, view) {
  const place = (/** @type {Pick} */ pick) => view.curve.indexOf(keyOf(pick));
  /** @type {Pick[]} */
  const picks = [...(spec.curves ?? []).keys()].map((curve) => ({ job: id, curve }));
  const order = picks.sort((one, other) => place(one) - place(other)).map(({ curve }) => curve);
  const isMoved = order.some((curve, at) => curve !== at);
  const query = new URLSearchParams(withQuery("", view));
  return { ...chosenOptions(picks, query), ...(isMoved && { order: order.join() }) };
}

/**
 * The inverse: the view that a job has saved.
 * @param {Job} job
 * @returns {View}
 */
export function savedView({ id, spec, figure_options: saved = {} }) {
  // Through the API, a list may have been saved as JSON, or as text in brackets or with blanks.
  const text = (/** @type {string} */ name) =>
    String(saved[name] ?? "").replace(/^[[(](.*)[\])]$/, "$1");
  const positions = (/** @type {string} */ name) => (text(name).match(/[\d.]+/g) ?? []).map(Number);
  const order = new Set([...positions("order"), ...(spec.curves ?? []).keys()]);
  const keys = keysOf([...order].map((curve) => ({ job: id, curve })));
  const plain = (/** @type {string} */ name) =>
    name.endsWith("lim") ? text(name).replace(/\s*[,:\s]\s*/g, ",") : String(saved[name] ?? "");
  const items = (/** @type {Look} */ look) =>
    text(look)
      .split(",")
      .flatMap((value, at) => (value.trim() ? [`${keys[at]}:${value.trim()}`] : []));
  return {
    ...Object.fromEntries(PLAIN.map((name) => [name, [plain(name)].filter(Boolean)])),
    ...Object.fromEntries(LOOKS.map((look) => [look, items(look)])),
    curve: saved.order ? keys : [],
    hide: positions("hide").map((at) => keys[at]),
  };
}

/**
 * Gives the curve with this `key` the colour and the marker that its job has saved, where it has none.
 * @param {Job} job
 * @param {string} key
 */
export function inheritLooks(job, key) {
  const saved = new URLSearchParams(withQuery("", savedView(job)));
  for (const look of LOOKS) if (!lookOf(look, key)) setLook(look, key, lookOf(look, key, saved));
}
