// Builds the mixer from the table of parameters, and keeps it in step with the program.

import { createControl, names } from "./controls.js";
import { Meter, Spectrogram } from "./displays.js";
import { byId, clock, make, write } from "./dom.js";
import { watchScrolling } from "./gestures.js";
import { foldAway, foldOf, showMore } from "./more.js";
import { offerClearing } from "./pads.js";
import { SECONDS_SHOWN, Waveform } from "./waveform.js";

const COLUMNS = 720;

/** Writes a title in two parts. The second names the mix, as in "(Dub)", and is the last to be cut. */
function writeTitle(element, title) {
  const at = title.search(/ [([][^([]*$| - (?!.* - )/), cut = at > 0 ? at : title.search(/ \S+$|$/);
  write(element.firstChild, title.slice(0, cut));
  write(element.lastChild, title.slice(cut));
  if (element.title !== title) element.title = title;
}

export class Mixer {
  constructor(layout) {
    Object.assign(this, { layout, controls: new Map(), values: new Map(), meters: {}, decks: {} });
    this.unplaced = new Map(layout.parameters.map((spec) => [spec.id, spec]));
    for (const { id, name } of layout.parameters) names.set(id, name);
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
    watchScrolling(byId("mixer").querySelector(".decks"));
    foldAway([...this.unplaced.values()], (id, options) => this.place(id, options));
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
      writeTitle(part(".name"), `Live input ${inputs.join(" + ")}`);
      for (const name of [".playhead", ".speed", ".cues", ".key"]) part(name).remove();
      part(".bpm").append(make("span"));
      part(".bpm").before(part(".transport")); // with no transport keys, the rest need no row of their own
      part(".keys").remove();
    } else {
      part(".hertz").remove();
      part(".key").onclick = () => showMore(true, `${deck}.key`);
      const pads = [...this.controls.values()].filter(({ spec }) => spec.id.startsWith(`${deck}.hot_cue_`));
      offerClearing(part(".clear"), deck, pads);
    }
    part(".method").onclick = () => showMore(true, `${deck}.separator`);
    if (!this.layout.headphones) this.controls.get(`${deck}.headphones`).element.hidden = true;
    for (const [stem, name] of Object.entries(this.layout.buses)) {
      const tap = `${deck}.${stem}`, strip = this.stamp("stem", `${tap}.`);
      strip.classList.add(stem);
      write(strip.querySelector("h3"), name[0].toUpperCase() + name.slice(1));
      this.meters[tap] = new Meter(strip.querySelector(".meter"), `Deck ${deck.toUpperCase()} ${name}`);
      this.placeOwn(`${tap}.`, strip.querySelector(".switches"));
      part(".stems").insertBefore(strip, deck === "a" ? part(".strip") : null); // the two channels meet in the middle
    }
    for (const strip of element.querySelectorAll(".stem")) {
      write(strip.querySelector("h4"), `${deck.toUpperCase()} ${strip.querySelector("h3").firstChild.data.trim()}`);
    }
    part(".parts").append(...this.buildParts(deck));
    this.placeOwn(`${deck}.`, part(".transport"));
    const picture = inputs
      ? new Spectrogram(part("canvas"), COLUMNS / this.layout.decks.length, this.layout.rows)
      : new Waveform(part(".screen canvas"), part(".overview canvas"));
    this.decks[deck] = { element, part, picture };
    return element;
  }

  /** Builds the controls for the parts of Music, such as the vocals. */
  buildParts(deck) {
    return Object.entries(this.layout.parts).map(([id, name]) => {
      const element = this.stamp("part", `${deck}.${id}.`);
      write(element.querySelector(".label"), name);
      return element;
    });
  }

  /** Marks the controls whose stem is not ready yet, and those whose stem will not come. */
  showUnheard({ absent, waiting }) {
    for (const element of byId("mixer").querySelectorAll(".parts .control")) {
      element.setAttribute("aria-busy", waiting.includes(element.dataset.control));
      element.setAttribute("aria-disabled", absent.includes(element.dataset.control));
    }
  }

  show({ values, peaks, columns, playheads, tracks, unheard, bpms = {}, methods = {} }) {
    const now = performance.now();
    for (const [id, reading] of Object.entries(values)) {
      this.values.set(id, reading);
      this.controls.get(id)?.report(...reading);
    }
    for (const [tap, meter] of Object.entries(this.meters)) meter.show(peaks[tap], now);
    for (const [deck, encoded] of columns) this.decks[deck].picture.add(encoded);
    for (const [deck, news] of Object.entries(tracks)) this.decks[deck].picture.take(news);
    for (const [deck, bpm] of Object.entries(bpms)) write(this.decks[deck].part(".bpm > *"), `${bpm?.toFixed(1) ?? "–"} BPM`);
    for (const [deck, method] of Object.entries(methods)) write(this.decks[deck].part(".method"), method);
    for (const [deck, playhead] of Object.entries(playheads)) this.showPlayhead(deck, playhead);
    if (unheard) this.showUnheard((this.unheard = unheard));
    if (unheard || Object.keys(values).length) for (const deck of this.layout.decks) this.showState(deck);
  }

  showState(deck) {
    const on = (id) => this.values.get(`${deck}.${id}`)?.[0] > 0 && !this.unheard?.waiting.includes(`${deck}.${id}`);
    const buses = Object.keys(this.layout.buses), parts = Object.keys(this.layout.parts);
    const hasSolo = (stem) => [stem, ...(stem === this.layout.parts_bus ? parts : [])].some((id) => on(`${id}.solo`));
    for (const stem of buses) {
      const silent = on(`${stem}.mute`) || (buses.some(hasSolo) && !hasSolo(stem));
      this.decks[deck].part(`.stem.${stem}`).classList.toggle("silent", silent);
    }
  }

  showPlayhead(deck, { name, artist, title, key, seconds, length, speed, pace, ending, waiting, unsure, gain, stored }) {
    const { element, part, picture } = this.decks[deck];
    for (const [state, is] of Object.entries({ ending, waiting, unsure })) element.classList.toggle(state, is);
    picture.show(seconds, length, pace, stored);
    writeTitle(part(".name"), title || name);
    this.controls.get(`${deck}.jog`).clicksAcross = speed ? null : (SECONDS_SHOWN * pace) / this.layout.jog_seconds;
    write(part(".artist"), artist);
    write(part(".key"), key);
    write(part(".auto-gain"), gain ? `Auto ${gain > 0 ? "+" : "−"}${Math.abs(gain).toFixed(1)} dB` : "");
    write(part(".elapsed"), clock(seconds));
    write(part(".left"), `−${clock(Math.ceil(length - seconds))}`);
    this.controls.get(`${deck}.seek`).report(seconds / length || 0, `${clock(seconds)} of ${clock(length)}`);
  }
}
