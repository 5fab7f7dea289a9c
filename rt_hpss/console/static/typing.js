// The dialogs in which a value is typed: any control's, and a track's tempo.

import { byId, write } from "./dom.js";
import { push, send } from "./link.js";

const tempos = {}, pitched = {};
let open = null;

export function askForValue(spec, text) {
  write(byId("typing-title"), spec.name);
  write(byId("typing-help"), `${spec.span}: ${spec.help}`);
  byId("typed").value = text;
  byId("typing-form").onsubmit = async (event) => {
    event.preventDefault();
    const { error } = await send("set", spec.id, byId("typed").value.replace("∞", "inf"));
    if (error) write(byId("typing-help"), error);
    else byId("typing").close();
  };
  byId("typing").showModal();
  byId("typed").select();
}

function drawTempo() {
  const { bpm, analysed, corrected, taps, taps_needed: needed } = tempos[open.deck], { name, title, pace, speed } = pitched[open.deck];
  const input = byId("own-tempo"), own = `${bpm ?? ""}`, found = analysed ? `${analysed} BPM` : "no beat";
  if (own !== open.shown) {
    const isSelected = document.activeElement === input;
    input.value = open.shown = own;
    if (isSelected) input.select();
  }
  write(byId("tempo-title"), `Deck ${open.deck.toUpperCase()}: ${title || name}`);
  const playing = bpm && Math.abs(pace - 1) > 1e-4 ? ` At the deck's pitch it plays at ${(bpm * pace).toFixed(1)} BPM.` : "";
  write(byId("tempo-facts"), `${corrected ? "You have corrected it. Analysis" : "Analysis"} found ${found}.${playing}`);
  const count = `${taps} ${taps > 1 ? "taps" : "tap"}`;
  const hint = speed ? `Tap along ${needed} times or more, to replace the grid.` : "Play the track to tap its tempo.";
  write(byId("taps"), !taps ? hint : taps < needed ? `${count} of ${needed}` : `${count}: ${bpm} BPM`);
  const can = { tap: speed, reset: corrected, halve: bpm, double: bpm };
  for (const button of byId("tempo").querySelectorAll("[data-grid]")) button.disabled = !can[button.dataset.grid];
}

export function askForTempo(deck, byTouch) {
  open = { deck };
  write(byId("tempo-error"), "");
  drawTempo();
  byId("tempo").showModal();
  if (!byTouch) byId("own-tempo").select(); // A touch screen's keyboard would cover the buttons.
}

export function showTempos({ tempos: news, playheads }) {
  Object.assign(tempos, news);
  Object.assign(pitched, playheads);
  if (byId("tempo").open && tempos[open.deck]) drawTempo();
}

byId("tempo-form").onsubmit = async (event) => {
  event.preventDefault();
  // The same tempo again would make a grid that varies a steady one.
  const { value } = byId("own-tempo"), { error } = value === open.shown ? {} : await send("set", `${open.deck}.grid.bpm`, value);
  if (error) write(byId("tempo-error"), error);
  else byId("tempo").close();
};
for (const button of byId("tempo").querySelectorAll("[data-grid]")) {
  const press = async () => write(byId("tempo-error"), (await push(`${open.deck}.grid.${button.dataset.grid}`)).error ?? "");
  // A tap counts on the way down. Only a click from the keyboard has no detail.
  const isTap = button.dataset.grid === "tap";
  button.onpointerdown = (down) => isTap && !down.button && !button.disabled && press();
  button.onclick = (click) => (isTap && click.detail) || press();
}
