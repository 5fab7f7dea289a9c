// Builds the mixer from the table of parameters, and keeps it in step with the program.

import { createControl, NAMES, words } from "./controls.js";
import { Meter, Spectrogram } from "./displays.js";
import { byId, clock, make, write } from "./dom.js";
import { Waveform } from "./waveform.js";

const STEMS = ["harmonic", "percussive"], COLUMNS = 720;
// What is seldom wanted, or must not be hit by a slip, goes into these folds under More.
const FOLDS = {
  separator: /^(method|dictionary|learn_drums)$/, track: /^(repeat|load|clear\..*|beat_jump_(halve|double))$/,
  tracks: /^(browse|auto_gain)/, limiter: /^limiter$/,
};
const NOTES = {
  separator: "The default separates best. Learn drums wants a few seconds of drums alone, and changes to a weaker method.",
};
const foldOf = (name) => Object.keys(FOLDS).find((fold) => FOLDS[fold].test(name));

export class Mixer {
  constructor(layout) {
    Object.assign(this, { layout, controls: new Map(), values: new Map(), meters: {}, decks: {} });
    this.unplaced = new Map(layout.parameters.map((spec) => [spec.id, spec]));
    const decks = layout.decks.map((deck) => this.buildDeck(deck)), master = this.stamp("master", "");
    this.meters.master = new Meter(master.querySelector(".meter"), "Master");
    if (!this.controls.has("crossfader")) master.querySelector(".crossing").remove();
    for (const id of ["headphones.blend", "headphones.gain"]) this.controls.get(id).element.hidden = !layout.headphones;
    this.placeOwn("", master.querySelector(".timing"));
    this.placeOwn("master.", master.querySelector(".output"));
    write(byId("latency-name"), Object.keys(layout.inputs).length ? "Latency" : "Read ahead");
    // Two waveforms lie one above the other, so that their beats can be lined up by eye.
    const isPair = decks.length > 1 && !Object.keys(layout.inputs).length;
    const screens = make("div", { class: "screens" }, ...(isPair ? decks.map((deck) => deck.querySelector(".screen")) : []));
    byId("mixer").replaceChildren(screens, make("div", { class: "decks" }, ...decks), master);
    byId("more").replaceChildren(...this.foldAway());
  }

  place(id, options) {
    const control = createControl(this.unplaced.get(id), options);
    this.unplaced.delete(id);
    this.controls.set(id, control);
    if (this.values.has(id)) control.report(...this.values.get(id));
    return control.element;
  }

  /** Returns a copy of a template, with a control in each slot whose parameter exists. */
  stamp(template, prefix) {
    const element = byId(template).content.firstElementChild.cloneNode(true);
    for (const slot of element.querySelectorAll("[data-id]")) {
      const id = prefix + slot.dataset.id;
      slot.replaceWith(this.unplaced.has(id) ? this.place(id, slot.dataset) : "");
    }
    return element;
  }

  /** Adds to a row the controls of a deck, a stem or the master that no template names. Plugins' are left out. */
  placeOwn(prefix, row) {
    for (const id of this.unplaced.keys()) {
      const name = id.slice(prefix.length);
      if (id.startsWith(prefix) && !name.includes(".") && !foldOf(name)) row.append(this.place(id, { look: "box" }));
    }
  }

  buildDeck(deck) {
    const element = this.stamp("deck", `${deck}.`), part = (name) => element.querySelector(name);
    const inputs = this.layout.inputs[deck];
    element.setAttribute("aria-label", `Deck ${deck.toUpperCase()}`);
    write(part(".letter"), deck.toUpperCase());
    part(".screen").dataset.deck = deck.toUpperCase();
    this.meters[deck] = new Meter(part(".strip .meter"), `Deck ${deck.toUpperCase()} channel`);
    if (inputs) {
      write(part(".name"), `Live input ${inputs.join(" + ")}`);
      for (const name of [".playhead", ".speed", ".cues"]) part(name).remove();
      part(".bpm").append(make("span"));
      part(".bpm").before(part(".transport")); // with no transport keys, the rest need no row of their own
      part(".keys").remove();
    } else part(".hertz").remove();
    if (!this.layout.headphones) this.controls.get(`${deck}.headphones`).element.hidden = true;
    for (const stem of STEMS) {
      const tap = `${deck}.${stem}`, strip = this.stamp("stem", `${tap}.`);
      strip.classList.add(stem);
      write(strip.querySelector("h3"), NAMES[stem]);
      this.meters[tap] = new Meter(strip.querySelector(".meter"), words(tap));
      this.placeOwn(`${tap}.`, strip.querySelector(".switches"));
      part(".stems").insertBefore(strip, deck === "a" ? part(".strip") : null); // the two channels meet in the middle
    }
    part(".stems").after(this.buildParts(deck));
    this.placeOwn(`${deck}.`, part(".transport"));
    const picture = inputs
      ? new Spectrogram(part("canvas"), COLUMNS / this.layout.decks.length, this.layout.rows)
      : new Waveform(part(".screen canvas"), part(".overview canvas"));
    this.decks[deck] = { element, part, picture };
    return element;
  }

  /** Builds the controls for the parts of Music, such as the vocals. Each shows only for a track that has it. */
  buildParts(deck) {
    const names = [...this.unplaced.keys()].flatMap((id) => id.match(`^${deck}\\.part\\.(\\w+)\\.gain$`)?.[1] ?? []);
    const parts = names.map((name) => {
      const element = this.stamp("part", `${deck}.part.${name}.`);
      write(element.querySelector(".label"), name);
      element.dataset.part = name;
      element.hidden = true;
      return element;
    });
    return make("div", { class: "parts" }, ...parts);
  }

  /** Returns a fold for each plugin. Its controls are made when it is first opened, since there may be hundreds. */
  foldAway() {
    const owners = new Map();
    for (const id of this.unplaced.keys()) {
      const [, owner = "", name] = id.match(/^([^.]+\.(?:(?:harmonic|percussive)\.)?)?(.*)/);
      const plugin = foldOf(name) ?? name.split(".")[0];
      const plugins = owners.get(owner) ?? owners.set(owner, new Map()).get(owner);
      plugins.set(plugin, [...(plugins.get(plugin) ?? []), id]);
    }
    return [...owners].map(([owner, plugins]) => {
      const folds = [...plugins].map(([plugin, ids]) => {
        const body = make("div", { class: "fold-body" });
        const fold = make("details", { "data-fold": owner + plugin }, make("summary", {}, words(plugin)), body);
        if (NOTES[plugin]) body.before(make("p", {}, NOTES[plugin]));
        const fill = () => body.append(...ids.map((id) => this.place(id, { look: "listed" })));
        fold.addEventListener("toggle", fill, { once: true });
        return fold;
      });
      const stem = STEMS.find((name) => owner.includes(name));
      return make("section", { class: stem ?? "" }, make("h2", {}, words(owner) || "Set"), ...folds);
    });
  }

  show({ values, peaks, columns, playheads, tracks, bpms = {} }) {
    const now = performance.now();
    for (const [id, reading] of Object.entries(values)) {
      this.values.set(id, reading);
      this.controls.get(id)?.report(...reading);
    }
    for (const [tap, meter] of Object.entries(this.meters)) meter.show(peaks[tap], now);
    for (const [deck, encoded] of columns) this.decks[deck].picture.add(encoded);
    for (const [deck, news] of Object.entries(tracks)) this.decks[deck].picture.take(news);
    for (const [deck, bpm] of Object.entries(bpms)) write(this.decks[deck].part(".bpm > *"), `${bpm?.toFixed(1) ?? "–"} BPM`);
    for (const [deck, playhead] of Object.entries(playheads)) this.showPlayhead(deck, playhead);
    if (Object.keys(values).length) for (const deck of this.layout.decks) this.showState(deck);
  }

  showState(deck) {
    const on = (id) => this.values.get(`${deck}.${id}`)[0] > 0;
    const soloing = STEMS.some((stem) => on(`${stem}.solo`));
    for (const stem of STEMS) {
      const silent = on(`${stem}.mute`) || (soloing && !on(`${stem}.solo`));
      this.decks[deck].part(`.stem.${stem}`).classList.toggle("silent", silent);
    }
  }

  showPlayhead(deck, { name, artist, title, key, seconds, length, pace, ending, waiting, unsure, gain, parts, stored }) {
    const { element, part, picture } = this.decks[deck];
    for (const [state, is] of Object.entries({ ending, waiting, unsure })) element.classList.toggle(state, is);
    for (const each of part(".parts").children) each.hidden = !parts.includes(each.dataset.part);
    picture.show(seconds, length, pace, stored);
    write(part(".name"), title || name);
    write(part(".artist"), artist);
    write(part(".key"), key);
    write(part(".auto-gain"), gain ? `Auto ${gain > 0 ? "+" : "−"}${Math.abs(gain).toFixed(1)} dB` : "");
    write(part(".elapsed"), clock(seconds));
    write(part(".left"), `−${clock(Math.ceil(length - seconds))}`);
    this.controls.get(`${deck}.seek`).report(seconds / length || 0, `${clock(seconds)} of ${clock(length)}`);
  }
}
