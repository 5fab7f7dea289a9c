// The panel of folds, which holds every control that the mixer has no place for.

import { byId, make } from "./dom.js";

// What is seldom wanted, or must not be hit by a slip, goes into these folds.
const FOLDS = {
  separator: /^(method|dictionary|learn_drums)$/, track: /^(repeat|load|clear\..*|beat_jump_(halve|double))$/,
  key: /^transpose$/, practice: /^(click|count_in)/, tracks: /^(browse|auto_gain)/, limiter: /^limiter$/,
};
const NOTES = {
  separator: "The default separates best. Learn drums wants a few seconds of drums alone, and changes to a weaker method.",
};
export const foldOf = (name) => Object.keys(FOLDS).find((fold) => FOLDS[fold].test(name));

const prefixOf = ({ owner: [id] }) => id && `${id}.`;
const nameOf = (spec) => spec.id.slice(prefixOf(spec).length);
const spaced = (name) => name.replace(/[._]/g, " ");
let idle = new Set(), folds = new Map();

function grouped(specs, keyOf) {
  const groups = new Map();
  for (const spec of specs) groups.set(keyOf(spec), [...(groups.get(keyOf(spec)) ?? []), spec]);
  return [...groups];
}

/** Hides the options of methods that do not run, and the folds that hold nothing else. */
export function hideIdle(ids = idle) {
  idle = new Set(ids);
  for (const [fold, specs] of folds) fold.hidden = specs.every(({ id }) => idle.has(id));
  for (const control of byId("more").querySelectorAll(".control")) control.hidden = idle.has(control.dataset.control);
}

/** Makes a fold. Its controls are made when it is first opened, since there may be hundreds. */
function foldFor(plugin, specs, place) {
  const body = make("div", { class: "fold-body" }), note = NOTES[plugin] ? make("p", {}, NOTES[plugin]) : "";
  const fold = make("details", { "data-fold": prefixOf(specs[0]) + plugin }, make("summary", {}, spaced(plugin)), note, body);
  // A label leaves out only what the fold's own name says.
  const labelOf = (name) => spaced(name.startsWith(`${plugin}.`) ? name.slice(plugin.length + 1) : name);
  const fill = () => {
    body.append(...specs.map((spec) => place(spec.id, { look: "listed", label: labelOf(nameOf(spec)) })));
    hideIdle();
  };
  fold.addEventListener("toggle", fill, { once: true });
  folds.set(fold, specs);
  return fold;
}

/** Fills the panel with a fold for each plugin. `place` returns a new control's element. */
export function foldAway(specs, place) {
  folds = new Map();
  const sections = grouped(specs, prefixOf).map(([prefix, owned]) => {
    const plugins = grouped(owned, (spec) => foldOf(nameOf(spec)) ?? nameOf(spec).split(".")[0]);
    const heading = make("h2", {}, owned[0].owner[1] || "Set");
    return make("section", { class: prefix.split(".")[1] ?? "" }, heading, ...plugins.map((each) => foldFor(...each, place)));
  });
  byId("more").replaceChildren(...sections);
}

/** Opens or closes the panel. It opens at the named fold, if one is given. */
export function showMore(open, name) {
  const fold = [...folds.keys()].find((each) => each.dataset.fold === name);
  byId("more").hidden = !open;
  byId("open-more").setAttribute("aria-expanded", open);
  if (fold) fold.open = true;
  fold?.parentElement.scrollIntoView({ block: "nearest" });
  (open ? (fold ?? byId("more")).querySelector("summary") : byId("open-more"))?.focus();
}

byId("open-more").onclick = () => showMore(byId("more").hidden);
byId("more").onkeydown = (event) => {
  if (event.key === "Escape") showMore(false);
};
