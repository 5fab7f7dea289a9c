// The counts, the notices and the alarm.

import { byId, clock, make, write } from "./dom.js";

const FRESH_MS = 8000, HEAVY_LOAD = 0.7;
let fade, newest;

/** Shows a red banner beside the top bar's buttons, or with no headline hides it. */
export function alarm(headline = "", detail = "", canDismiss = false) {
  if (!headline && byId("alarm").hidden) return;
  byId("alarm").hidden = !headline;
  byId("dismiss").hidden = !canDismiss;
  write(byId("alarm").querySelector("strong"), headline);
  write(byId("alarm").querySelector("span"), detail);
  document.body.classList.toggle("alarmed", !!headline);
  document.title = headline ? `${headline} · rt-hpss` : "rt-hpss";
}

export function tell(text, tone = "fresh") {
  write(byId("notice"), text);
  byId("notice").className = tone;
  clearTimeout(fade);
  fade = setTimeout(() => (byId("notice").className = ""), FRESH_MS);
}

export const complain = (text) => tell(text, "bad");

export function showNotices(notices) {
  byId("notice-list").replaceChildren(...notices.map(([, text]) => make("li", {}, text)).reverse());
  const last = notices.at(-1);
  if (last && `${last}` !== newest) tell(last[1]);
  newest = `${last}`;
}

export function showHealth({ latency, device, load, dropouts, recorded }) {
  write(byId("latency"), `${latency.toFixed(1)} ms`);
  write(byId("device"), `${device.toFixed(1)} ms`);
  write(byId("load"), `${Math.round(100 * load)}%`);
  write(byId("dropouts"), `${dropouts}`);
  write(byId("recorded"), `● ${clock(recorded)}`);
  byId("load").classList.toggle("bad", load > HEAVY_LOAD);
  byId("dropouts").classList.toggle("warn", dropouts > 0);
  byId("recorded").parentElement.hidden = recorded === null;
}

export function showControllers({ controllers, problem }) {
  const element = byId("controllers");
  write(element, problem ?? (controllers.join(", ") || "no controller"));
  element.title = element.textContent;
  element.classList.toggle("warn", !!problem);
}

// The foot of the page may be too narrow for a whole notice.
byId("open-notices").onclick = byId("notice").onclick = () => byId("notices").showModal();
