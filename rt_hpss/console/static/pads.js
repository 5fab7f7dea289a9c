// Clearing a hot cue takes two presses: Clear, and then its pad.

import { write } from "./dom.js";
import { push } from "./link.js";
import { complain } from "./status.js";

const ARMED_MS = 5000, DOUBLE_MS = 600;

/** Makes `button` turn a deck's `pads` into clear buttons, for one press or a few seconds. */
export function offerClearing(button, deck, pads) {
  let timer;

  function arm(ms) {
    clearTimeout(timer);
    if (ms) timer = setTimeout(() => arm(0), ms);
    button.setAttribute("aria-pressed", !!ms);
    pads.forEach((pad, index) => {
      const id = `${deck}.clear.hot_cue_${index + 1}`;
      write(pad.element, `${ms ? "Del " : ""}${index + 1}`);
      pad.element.setAttribute("aria-label", ms ? `Clear ${pad.spec.name}` : pad.spec.name);
      pad.element.classList.toggle("clearing", !!ms);
      pad.instead = ms ? () => clear(id) : null;
    });
  }

  async function clear(id) {
    arm(DOUBLE_MS); // The second click of a double-click would put a new cue on the pad.
    const { error } = await push(id);
    if (error) complain(error);
  }

  button.setAttribute("aria-label", `Deck ${deck.toUpperCase()} clear a hot cue`);
  button.onclick = () => arm(button.getAttribute("aria-pressed") === "true" ? 0 : ARMED_MS);
}
