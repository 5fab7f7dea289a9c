// One widget for each kind of parameter. Each knows only its position, from 0 to 1, and not its value.

import { byId, clamp, make, write } from "./dom.js";
import { send } from "./link.js";
import { complain } from "./status.js";

const SETTLE_MS = 250, TAP_MS = 350, TAP_PIXELS = 4, KNOB_PIXELS = 180, FINE = 0.1;

const HOLD_MS = 180, SWIPE_PIXELS = 10, WHEEL_PIXELS = 0.2;

export const NAMES = { harmonic: "Music", percussive: "Drums" };
export const words = (id) =>
  id.replace(/^([ab])\./, (_, deck) => `Deck ${deck.toUpperCase()} `).replace("part.", "").replace(/[._]/g, " ")
    .replace(/harmonic|percussive/, (stem) => NAMES[stem].toLowerCase()).trim();
const scrolls = () => [...document.querySelectorAll(".decks")].some((decks) => decks.scrollHeight > decks.clientHeight + 1);

class Control {
  constructor(spec, element) {
    Object.assign(this, { spec, element, reported: spec.home, text: "", wanted: null, held: false, orders: 0 });
    element.classList.add("control");
    element.dataset.control = spec.id;
    element.title = spec.help;
  }

  /** The position to draw: the user's own, until the program has had time to report the real one. */
  get position() {
    return this.wanted ?? this.reported;
  }

  report(position, text) {
    Object.assign(this, { reported: position, text });
    this.draw();
  }

  async order(wanted, verb, ...rest) {
    const number = ++this.orders;
    this.wanted = wanted;
    this.draw();
    const { error } = await send(verb, this.spec.id, ...rest);
    if (error) complain(error);
    setTimeout(() => number === this.orders && this.settle(), SETTLE_MS);
  }

  settle() {
    if (!this.held) this.wanted = null;
    this.draw();
  }
}

class Button extends Control {
  constructor(spec, label, look) {
    super(spec, make("button", { "aria-label": words(spec.id), "data-does": spec.id.split(".").pop() }, label));
    const press = () => {
      const on = spec.action || !this.position;
      this.order(+on, "set", on ? "on" : "off");
    };
    const release = () => spec.action && this.order(null, "set", "off");
    this.element.onpointerdown = (down) => down.button || this.track(down, press, release, look);
    this.element.onclick = (event) => {
      if (event.detail) return; // Only a click from the keyboard has no detail.
      press();
      release();
    };
    this.element.onkeydown = (event) => {
      if (event.repeat && event.key === "Enter") event.preventDefault();
    };
    this.element.oncontextmenu = (event) => event.preventDefault();
  }

  /** Follows one press. A button acts on the way down, to be on the beat. But a touch may begin a swipe, so if
   * that could scroll the page or stop the music, the button waits until the finger lifts or holds still. */
  track(down, press, release, look) {
    const { element, spec } = this, deck = spec.id.split(".")[0];
    const stops = /^(play|cue)$/.test(element.dataset.does) && document.querySelector(`[data-control="${deck}.play"].on`);
    let waiting = look === "listed" || (down.pointerType === "touch" && (stops || scrolls())), swiped = false;
    const act = () => {
      if (waiting && !swiped) press();
      waiting = false;
    };
    if (!waiting) press();
    const timer = waiting && spec.action && !stops && look !== "listed" && setTimeout(act, HOLD_MS);
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (event) => {
      swiped ||= waiting && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > SWIPE_PIXELS;
    };
    element.onpointerup = element.onpointercancel = (event) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      clearTimeout(timer);
      swiped ||= waiting && event.type === "pointercancel";
      act();
      if (!swiped) release();
    };
  }

  draw() {
    this.element.classList.toggle("on", this.position > 0);
    if (!this.spec.action) this.element.setAttribute("aria-pressed", this.position > 0);
  }
}

/** A jog wheel, which a sideways drag or an arrow key turns. */
class Wheel extends Control {
  constructor(spec, label, look) {
    const attributes = { class: "wheel", role: "button", tabindex: 0, "aria-label": words(spec.id), "aria-description": spec.help };
    super(spec, make("div", attributes, look === "listed" ? label : ""));
    const { element } = this, turn = (clicks) => clicks && send("set", spec.id, `${Math.min(Math.max(clicks, -64), 64)}`);
    element.onkeydown = ({ key }) => turn({ ArrowLeft: -1, ArrowRight: 1 }[key] * (look === "listed" ? 1 : 4));
    element.onpointerdown = (down) => {
      let last = down.clientX, dragged = false;
      element.setPointerCapture(down.pointerId);
      element.onpointermove = ({ clientX }) => {
        if ((dragged ||= Math.abs(clientX - last) > SWIPE_PIXELS)) turn(Math.round((last - (last = clientX)) / WHEEL_PIXELS));
      };
      element.onlostpointercapture = () => (element.onpointermove = null);
    };
  }

  draw() {}
}

class Choice extends Control {
  constructor(spec, label) {
    const select = make("select", { "aria-label": words(spec.id) }, ...spec.choices.map((name) => make("option", {}, name)));
    super(spec, make("div", { class: "choice" }, make("span", { class: "label" }, label), select));
    this.select = select;
    this.last = Math.max(spec.choices.length - 1, 1);
    select.onchange = () => this.order(select.selectedIndex / this.last, "move", select.selectedIndex / this.last);
  }

  draw() {
    this.select.selectedIndex = Math.round(this.position * this.last);
  }
}

class Fixed extends Control {
  constructor(spec, label) {
    super(spec, make("div", { class: "fixed" }, make("span", { class: "label" }, label), make("span", { class: "value" })));
    this.element.title += " (fixed at the start)";
  }

  draw() {
    write(this.element.lastChild, this.text);
  }
}

class Slider extends Control {
  constructor(spec, label, look) {
    look = look && look !== "listed" ? look : "knob";
    const body = make("div", { class: "body" }, make("div", { class: "fill" }), make("div", { class: "cap" }));
    const value = make("span", { class: "value" });
    const attributes = {
      class: `slider ${look}`, role: "slider", tabindex: 0, "aria-label": words(spec.id), "aria-description": spec.help,
      "aria-orientation": ["knob", "fader"].includes(look) ? "vertical" : "horizontal",
    };
    super(spec, make("div", attributes, make("span", { class: "label" }, label), body, value));
    Object.assign(this, { look, body, value, tapped: -Infinity });
    this.element.style.setProperty("--from", spec.centred ? 0.5 : 0);
    this.element.onpointerdown = (event) => this.grab(event);
    this.element.onkeydown = (event) => this.key(event);
    this.element.oncontextmenu = (event) => event.preventDefault();
  }

  /** Returns how far a drag of so many pixels moves the position. A fader's cap stays under the finger. */
  travel(right, up) {
    if (this.look === "fader") return up / this.body.clientHeight;
    if (this.look === "cross" || this.look === "track") return right / this.body.clientWidth;
    // A box holds a number to be set exactly, so it has a few pixels for each notch.
    return (right + up) / (this.look === "box" ? Math.max(KNOB_PIXELS, (this.spec.stepped ? 6 : 2) / this.spec.notch) : KNOB_PIXELS);
  }

  /** Follows one drag. Moves are relative, so a touch alone never changes the sound. */
  grab(down) {
    if (this.held || down.button) return;
    const { element, spec } = this;
    let last = down, dragged = false;
    this.held = true;
    element.setPointerCapture(down.pointerId);
    element.classList.add("held");
    element.onpointermove = (event) => {
      if (event.pointerId !== down.pointerId) return;
      const right = event.clientX - last.clientX, up = last.clientY - event.clientY;
      // Where the page scrolls, a vertical swipe over a knob scrolls it, and the browser cancels the drag.
      const mayScroll = down.pointerType === "touch" && getComputedStyle(element).touchAction !== "none";
      if (!(dragged ||= mayScroll ? Math.abs(right) > Math.max(Math.abs(up), TAP_PIXELS) : Math.hypot(right, up) >= TAP_PIXELS)) return;
      last = event;
      const position = clamp(this.position + this.travel(right, up) * (event.shiftKey ? FINE : 1));
      if (!spec.action) return this.move(position);
      this.wanted = position; // an action, such as a jump in the track, waits for the release
      this.draw();
    };
    element.onpointerup = element.onpointercancel = (event) => {
      if (event.pointerId !== down.pointerId) return;
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      element.classList.remove("held");
      this.held = false;
      const number = ++this.orders, lifted = event.type === "pointerup";
      setTimeout(() => number === this.orders && this.settle(), SETTLE_MS);
      const tap = lifted && !dragged && event.timeStamp - down.timeStamp < TAP_MS;
      if (spec.action && dragged && lifted) this.order(this.position, "move", this.position);
      else if (tap && down.timeStamp - this.tapped < TAP_MS) this.reset();
      this.tapped = tap ? event.timeStamp : -Infinity;
    };
  }

  move(position) {
    if (position !== this.position) this.order(position, "move", position);
  }

  reset() {
    if (!this.spec.action) this.order(this.spec.home, "reset");
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const notches = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10, Home: -Infinity, End: Infinity };
    const notch = this.spec.notch * (event.shiftKey && !this.spec.stepped ? FINE : 1);
    if (event.key in notches) this.move(clamp(+(this.position + notches[event.key] * notch).toFixed(12)));
    else if (event.key === "Delete" || event.key === "Backspace") this.reset();
    else if (event.key === "Enter") askForValue(this.spec, this.spec.action ? "" : this.text);
    else return;
    event.preventDefault();
  }

  draw() {
    const { element, position } = this;
    element.style.setProperty("--at", position);
    element.classList.toggle("away", Math.abs(position - this.spec.home) > 1e-6);
    element.setAttribute("aria-valuenow", +(100 * position).toFixed(1));
    element.setAttribute("aria-valuetext", this.text);
    write(this.value, this.text);
  }
}

/** Shows a track's tempo. A press opens a dialog to type or tap the right one. */
class Tempo extends Control {
  constructor(spec) {
    super(spec, make("button", { "aria-description": spec.help }));
    const tap = spec.id.replace(/bpm$/, "tap");
    this.element.onclick = () => askForValue(spec, "", () => ["on", "off"].forEach((state) => send("set", tap, state)));
  }

  draw() {}
}

function askForValue(spec, text, tap) {
  byId("tapping").hidden = !tap;
  byId("tapping").onpointerdown = tap;
  byId("tapping").onclick = (event) => event.detail || tap(); // Only a click from the keyboard has no detail.
  write(byId("typing-title"), words(spec.id));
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

const WIDGETS = { button: Button, switch: Button, choice: Choice, fixed: Fixed, slider: Slider, wheel: Wheel };

export function createControl(spec, { label, look } = {}) {
  const control = new (look === "tempo" ? Tempo : WIDGETS[spec.kind])(spec, label ?? words(spec.id.split(".").pop()), look);
  control.draw();
  return control;
}
