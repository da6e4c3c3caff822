// A spec while it is edited: each change, and what must follow from it.

/** @import { Spec } from "../types.js" */
/** @import { Part } from "./parts.js" */
/** @import { Field, Kind } from "./schema.js" */

import { isStillTrue, outlivedQuote, quotations } from "./labels.js";
import { formatValue } from "./notation.js";
import { partsOf, takeResolved } from "./parts.js";
import { curvesOf, isObject, setValue, splitPath, valueAt } from "./paths.js";
import { LABEL, RANK, SCHEME, SWEPT, goesWithScheme, isOfOtherForm } from "./schema.js";
import { startSweep } from "./sweeps.js";
import { cardName } from "./wording.js";

/**
 * Something that was changed for the user. It is undone and dropped once its cause is gone.
 * @typedef {{text: string, undo?: () => void, isMoot?: () => boolean}} Notice
 */

/** On a fixed codebook these mean something else: an index rule that expects errors. */
const TRAINED_FOR = ["precoding.design_rho", "precoding.design_snr_db"];

export class Editing {
  /** @type {Notice[]} */
  notices = [];

  /**
   * Values that have stopped applying, kept in case they apply again.
   * @type {WeakMap<Spec, Spec>}
   */
  #shelves = new WeakMap();

  /**
   * The curves whose scheme has changed since the last check that passed.
   * @type {Set<Spec>}
   */
  #switched = new Set();

  /**
   * Takes back what was filled in for the present sweep.
   * @type {(() => void) | undefined}
   */
  #undoSweep;

  /**
   * @param {Spec} spec Edited in place.
   * @param {Kind} kind
   * @param {Editing} [earlier] What was edited until the JSON was.
   */
  constructor(spec, kind, earlier) {
    this.spec = spec;
    this.kind = kind;
    /** @type {Spec} */
    this.shared = isObject(spec.defaults) ? spec.defaults : {};
    this.parts = partsOf(spec, kind, this.shared);
    /** @type {ReturnType<typeof quotations>} */
    this.quoted = earlier?.quoted ?? quotations(this.parts.curves);
  }

  /**
   * Runs `change`, and then takes out the values that it leaves without effect.
   * @param {() => void} change
   */
  #apply(change) {
    const applying = (/** @type {Part} */ part) => part.fields.filter((one) => part.applies(one));
    const before = new Map(this.parts.all.map((part) => [part.own, applying(part)]));
    change();
    for (const part of [...this.parts.all].reverse()) {
      const shelf = this.#shelfOf(part);
      for (const field of part.fields) {
        const [did, does] = [before.get(part.own)?.includes(field), part.applies(field)];
        const value = valueAt(part.own, field.path);
        if (did && !does) shelf[field.path] = value;
        if (did && !does && value !== undefined) setValue(part.own, field.path, undefined);
        if (!did && does && value === undefined && shelf[field.path] !== undefined)
          setValue(part.own, field.path, shelf[field.path]);
      }
    }
    this.#attachShared();
  }

  /** @param {Part} part */
  #shelfOf({ own }) {
    const shelf = this.#shelves.get(own) ?? {};
    this.#shelves.set(own, shelf);
    return shelf;
  }

  /** What each part has put aside, in their order, to keep with the spec. */
  get shelves() {
    return this.parts.all.map((part) => this.#shelfOf(part));
  }

  set shelves(shelves) {
    this.parts.all.forEach(({ own }, at) => this.#shelves.set(own, shelves[at]));
  }

  /**
   * Whether a field is shown although no curve takes it. The server would refuse its value, which
   * therefore waits outside the spec.
   * @param {Part} part
   * @param {Field} field
   */
  isWaiting(part, field) {
    return part === this.parts.defaults && field.path === RANK && !part.applies(field);
  }

  /**
   * What a field's control holds.
   * @param {Part} part
   * @param {Field} field
   * @returns {unknown}
   */
  typed(part, field) {
    const waiting = this.isWaiting(part, field) ? this.#shelfOf(part)[field.path] : undefined;
    return valueAt(part.own, field.path) ?? waiting;
  }

  #attachShared() {
    if (Object.keys(this.shared).length > 0) this.spec.defaults = this.shared;
    else if (this.spec.defaults === this.shared) delete this.spec.defaults;
  }

  /**
   * @param {Part} part
   * @param {Field} field
   * @param {unknown} value `undefined` for the default.
   */
  set(part, field, value) {
    const { path } = field;
    const isWaiting = this.isWaiting(part, field);
    if (isWaiting) this.#shelfOf(part)[path] = value;
    this.#switched.clear();
    this.#apply(() => {
      if (path === SCHEME) this.#leaveScheme(part);
      setValue(part.own, path, isWaiting ? undefined : value);
      if (path === SCHEME) this.#returnToScheme(part);
      if (path === SWEPT) this.#changeSweep();
      // A form must not turn into another while its only field is being retyped.
      if (isOfOtherForm(field, (outer) => part.given(outer))) setValue(part.own, path, null);
      for (const outcome of [part, ...part.heirs].flatMap(({ outcomes }) => outcomes))
        setValue(outcome, path, undefined);
    });
  }

  /**
   * Gives a part a stored set, a model, or neither.
   * @param {Part} part
   * @param {Field} field That of the set.
   * @param {{set?: string, model?: string} | undefined} choice None for that of the shared settings.
   */
  setChannel(part, field, choice) {
    const paths = [field.path, field.model?.path ?? ""];
    // The model that was left for a set must not come back by itself.
    delete this.#shelfOf(part)[paths[1]];
    this.#apply(() => {
      // A curve's set overrides any shared channel, and its model a shared model. Any other shared
      // choice cannot be undone, and so passes to the curves that keep it.
      const overrides = choice?.set || (choice?.model && !valueAt(this.shared, paths[0]));
      if (choice && part.shared && !overrides) {
        const keepers = this.parts.curves.filter(
          (curve) => curve.applies(field) && !paths.some((path) => valueAt(curve.own, path)),
        );
        for (const path of paths) {
          for (const { own } of keepers) setValue(own, path, valueAt(this.shared, path));
          setValue(this.shared, path, undefined);
        }
      }
      setValue(part.own, paths[0], choice?.set);
      setValue(part.own, paths[1], choice?.model);
    });
    if (!field.optionalObject) return;
    // An empty object would be taken out, so fading to train on is given by one of its defaults.
    const training = choice && (valueAt(part.own, field.optionalObject) ?? { correlation: 0 });
    setValue(part.own, field.optionalObject, training);
    this.#attachShared();
  }

  #changeSweep() {
    this.#undoSweep?.();
    this.#undoSweep = undefined;
    if (valueAt(this.spec, SWEPT) === undefined) delete this.spec.sweep;
    else this.#undoSweep = startSweep(this.spec, this.kind, this.parts);
  }

  /** @param {Part} part */
  #leaveScheme(part) {
    this.#switched.add(part.own);
    this.#shelfOf(part)[`with ${part.given(SCHEME)}`] = structuredClone(part.own);
    for (const curve of [part, ...part.heirs]) curve.spared = [];
    if (["covq", "staged", "joint"].includes(part.given(SCHEME)))
      for (const path of TRAINED_FOR) setValue(part.own, path, undefined);
  }

  /**
   * Gives a part back what was cleared for other schemes since it last had this one.
   * @param {Part} part
   */
  #returnToScheme(part) {
    const earlier = this.#shelfOf(part)[`with ${part.given(SCHEME)}`];
    for (const { path } of part.fields.filter(
      (one) => goesWithScheme(one) && !one.within && !one.optionalObject,
    ))
      if (path !== SCHEME && valueAt(part.own, path) === undefined)
        setValue(part.own, path, valueAt(earlier, path));
  }

  /** @param {(curves: Spec[]) => Spec[]} change */
  changeCurves(change) {
    this.#apply(() => {
      this.spec.curves = change(curvesOf(this.spec));
      this.parts = partsOf(this.spec, this.kind, this.shared);
    });
  }

  /** @param {Spec} resolved The spec as the server has just accepted it. */
  accept(resolved) {
    this.#switched.clear();
    // A measurement's seed is drawn anew at each check, so that number is no default to show.
    this.parts.job.outcomes = [this.parts.defaults ? { ...resolved, seed: "random" } : resolved];
    if (this.parts.defaults) takeResolved(this.parts.curves, curvesOf(resolved));
    else this.parts.job.resolved = resolved;
  }

  /**
   * Clears a refused value if it was meant for the scheme that a curve has just left, and the new
   * one has a default. Says whether it did.
   * @param {string} refused The value's path.
   */
  mend(refused) {
    const { card, rest } = splitPath(refused);
    const { curves } = this.parts;
    const curve = curves.find(
      ({ own, path }) => this.#switched.has(own) && [path, "defaults"].includes(card),
    );
    const [field, value] = [curve?.field(rest), curve?.given(rest)];
    if (!curve || !field?.schema["x-default"] || field.when.length === 0 || value === undefined)
      return false;
    if (card === "defaults") {
      const users = curves.filter((other) => other !== curve && other.applies(field));
      for (const user of users) setValue(user.own, rest, user.given(rest));
    }
    setValue(card === "defaults" ? this.shared : curve.own, rest, undefined);
    this.#attachShared();
    const text = `“${field.title}” was ${formatValue(value)}, which the new scheme does not take, so it was cleared.`;
    const isMoot = () => curve.given(rest) !== undefined;
    this.notices.push({ text: `${cardName(curve.path)}: ${text}`, isMoot });
    return true;
  }

  /** Clears each label that quotes a value which has changed since the last call, until that value is back. */
  reviewLabels() {
    const moot = this.notices.filter(({ isMoot }) => isMoot?.());
    for (const notice of moot) this.notices.splice(this.notices.indexOf(notice), 1)[0].undo?.();
    for (const curve of this.parts.curves) {
      const [label, quote] = [curve.own[LABEL], outlivedQuote(curve, this.quoted)];
      if (!quote) continue;
      delete curve.own[LABEL];
      const { title, path } = quote.field;
      const text = `The label “${label}” was cleared, since “${title}” changed. In a label, {${path}} follows the value.`;
      const quotes = this.quoted.find((one) => one.label === label)?.quoted ?? [];
      const isMoot = () => !curve.own[LABEL] && quotes.every((one) => isStillTrue(curve, one));
      this.notices.push({ text, undo: () => (curve.own[LABEL] = label), isMoot });
    }
    this.quoted = quotations(this.parts.curves);
  }
}
