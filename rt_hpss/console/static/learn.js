// Click-to-learn. While it is on, a press chooses a control and does not move it.

import { words } from "./controls.js";
import { ask, byId, write } from "./dom.js";
import { send, sendLast } from "./link.js";
import { complain } from "./status.js";

let midi = { learning: null, bindings: {} }, on = false, chosen = null;

async function order(...parts) {
  const { error } = await send(...parts);
  if (error) complain(error);
}

function prompt() {
  if (midi.learning) return `Move a knob or press a button for ${words(midi.learning)}${midi.problem ? ` (${midi.problem})` : "."}`;
  if (midi.bindings[chosen]) return `${words(chosen)} follows ${midi.bindings[chosen]}. Choose another control.`;
  return "Choose a control here, then move one on your controller.";
}

export function showLearning(state = midi) {
  midi = state;
  byId("learn").setAttribute("aria-pressed", on);
  byId("learning").hidden = !on;
  byId("forget").hidden = !midi.bindings[chosen];
  write(byId("learn-prompt"), prompt());
  document.body.classList.toggle("learning", on);
  for (const element of document.querySelectorAll(".control")) {
    const id = element.dataset.control;
    element.classList.toggle("listening", id === midi.learning);
    if (midi.bindings[id]) element.dataset.bound = midi.bindings[id];
    else delete element.dataset.bound;
  }
}

function turn(to) {
  [on, chosen] = [to, null];
  if (!on) order("learn", null);
  showLearning();
  byId(on ? "learn-done" : "learn").focus();
}

function intercept(event) {
  if (on && event.key === "Escape") return turn(false);
  const element = on && event.target.closest(".control:not(.fixed)");
  if (!element || event.key === "Tab" || event.ctrlKey || event.metaKey) return;
  event.stopPropagation();
  if (event.type === "pointerdown") return;
  event.preventDefault();
  if (event.type === "click" || event.key === "Enter" || event.key === " ") {
    order("learn", (chosen = element.dataset.control));
    showLearning();
  }
}

for (const type of ["pointerdown", "click", "keydown"]) document.addEventListener(type, intercept, true);
byId("learn").onclick = () => turn(!on);
byId("learn-done").onclick = () => turn(false);
byId("forget").onclick = async () => {
  const id = chosen, label = midi.bindings[id]; // Both may change while the question is open.
  order("learn", null);
  if (label && await ask(`Forget that ${label} moves ${words(id)}?`, "Forget it")) order("forget", id, label);
};
byId("more").addEventListener("toggle", () => setTimeout(showLearning), true);
// Closing the page cancels learning, or the next knob touched, minutes later, would be bound.
addEventListener("pagehide", () => on && sendLast("learn", null));
