// One widget for each kind of parameter. Each knows only its position, from 0 to 1, and not its value.

import { clamp, make, write } from "./dom.js";
import { mayScroll, SWIPE_PIXELS } from "./gestures.js";
import { send } from "./link.js";
import { complain } from "./status.js";
import { askForTempo, askForValue } from "./typing.js";

const SETTLE_MS = 250, TAP_MS = 350, HOLD_MS = 180, TAP_PIXELS = 4, KNOB_PIXELS = 180, FINE = 0.1, SHORT_TEXT = 5;
const NUDGE_CLICKS_A_PIXEL = 5, MOST_CLICKS = 64;

/** Each parameter's name in the DJ's words, by its id. */
export const names = new Map();
export const words = (id) => names.get(id) ?? id;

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
  constructor(spec, label) {
    super(spec, make("button", { "aria-label": spec.name, "data-does": spec.id.split(".").pop() }, label));
    /** What a press does for now, if not the usual. */
    this.instead = null;
    this.element.onpointerdown = (down) => down.button || this.track(down);
    this.element.onkeydown = (down) => this.holdKey(down);
    this.element.onclick = (event) => {
      if (event.detail) return; // A screen reader's click has no detail, and no pointer or key before it.
      this.press();
      this.release();
    };
    this.element.oncontextmenu = (event) => event.preventDefault();
  }

  press() {
    const on = this.spec.action || !this.position;
    if (this.instead) this.instead();
    else this.order(+on, "set", on ? "on" : "off");
  }

  release() {
    if (this.spec.action) this.order(null, "release");
  }

  /** Space or Enter holds the button until that key comes up, even if Tab has moved on to Play meanwhile. */
  holdKey(down) {
    if (down.key !== " " && down.key !== "Enter") return;
    down.preventDefault();
    if (down.repeat) return;
    const held = new AbortController(), { signal } = held;
    const end = (event) => {
      if (event.type === "keyup" && event.key !== down.key) return;
      event.preventDefault();
      held.abort();
      this.release();
    };
    for (const type of ["keyup", "blur"]) addEventListener(type, end, { signal });
    this.press();
  }

  /** Follows one press. A button acts on the way down, to be on the beat. But a touch may begin a swipe, so if
   * that could scroll the page or stop the music, the button waits until the finger lifts or holds still. */
  track(down) {
    const { element, spec } = this, deck = spec.id.split(".")[0], isListed = !element.closest("main");
    const stops = /^(play|cue)$/.test(element.dataset.does) && document.querySelector(`[data-control="${deck}.play"].on`);
    let waiting = isListed || mayScroll(down) || (down.pointerType === "touch" && stops), swiped = false;
    const act = () => {
      if (waiting && !swiped) this.press();
      waiting = false;
    };
    if (!waiting) this.press();
    const timer = waiting && spec.action && !stops && !isListed && setTimeout(act, HOLD_MS);
    element.setPointerCapture(down.pointerId);
    element.onpointermove = (event) => {
      swiped ||= waiting && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) > SWIPE_PIXELS;
    };
    element.onpointerup = element.onpointercancel = (event) => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      clearTimeout(timer);
      swiped ||= waiting && event.type === "pointercancel";
      act();
      if (!swiped) this.release();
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
    const attributes = { class: "wheel", role: "button", tabindex: 0, "aria-label": spec.name, "aria-description": spec.help };
    super(spec, make("div", attributes, look === "listed" ? label : ""));
    /** While the deck is paused, the clicks that move its waveform by its own width. */
    this.clicksAcross = null;
    this.element.onkeydown = ({ key }) => this.turn(({ ArrowLeft: -1, ArrowRight: 1 }[key] ?? 0) * (look === "listed" ? 1 : 4));
    this.element.onpointerdown = (down) => down.button || this.track(down);
  }

  turn(clicks) {
    for (let left = Math.abs(clicks); left > 0; left -= MOST_CLICKS) {
      send("set", this.spec.id, `${Math.sign(clicks) * Math.min(left, MOST_CLICKS)}`);
    }
  }

  /** Follows one drag. A paused waveform stays under the pointer, and a playing one is nudged. */
  track(down) {
    const { element } = this, slack = mayScroll(down) ? SWIPE_PIXELS : TAP_PIXELS;
    let last = down.clientX, owed = 0, dragged = false;
    element.setPointerCapture(down.pointerId);
    element.onpointermove = ({ clientX }) => {
      if (!(dragged ||= Math.abs(clientX - last) > slack)) return;
      const left = last - clientX;
      last = clientX;
      if (!this.clicksAcross) return this.turn(Math.round(Math.sign(left) * Math.min(Math.abs(left) * NUDGE_CLICKS_A_PIXEL, MOST_CLICKS)));
      const clicks = Math.round((owed += (left / element.clientWidth) * this.clicksAcross));
      owed -= clicks;
      this.turn(clicks);
    };
    element.onlostpointercapture = () => (element.onpointermove = null);
  }

  draw() {}
}

class Choice extends Control {
  constructor(spec, label) {
    const select = make("select", { "aria-label": spec.name }, ...spec.choices.map((name) => make("option", {}, name)));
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
    const value = make("span", { class: "value" }, make("span"), make("span", { class: "unit" }));
    const attributes = {
      class: `slider ${look}`, role: "slider", tabindex: 0, "aria-label": spec.name, "aria-description": spec.help,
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
    const { element, spec } = this, sideways = mayScroll(down);
    let last = down, dragged = false;
    this.held = true;
    element.setPointerCapture(down.pointerId);
    element.classList.add("held");
    element.onpointermove = (event) => {
      if (event.pointerId !== down.pointerId) return;
      const right = event.clientX - last.clientX, up = last.clientY - event.clientY;
      // Where the page scrolls, only a drag that is clearly sideways counts. The browser cancels the others.
      if (!(dragged ||= sideways ? Math.abs(right) > Math.max(2 * Math.abs(up), SWIPE_PIXELS) : Math.hypot(right, up) >= TAP_PIXELS)) return;
      last = event;
      const position = clamp(this.position + this.travel(right, sideways ? 0 : up) * (event.shiftKey ? FINE : 1));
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
      const still = lifted && !dragged && Math.hypot(event.clientX - down.clientX, event.clientY - down.clientY) < SWIPE_PIXELS;
      const tap = still && event.timeStamp - down.timeStamp < TAP_MS;
      if (spec.action && dragged && lifted) this.order(this.position, "move", this.position);
      else if (this.look === "track" && still) this.click(event);
      else if (tap && down.timeStamp - this.tapped < TAP_MS) this.reset();
      this.tapped = tap ? event.timeStamp : -Infinity;
    };
  }

  /** Jumps to the place under the pointer. The program refuses for a deck that is on air. */
  click({ clientX }) {
    const { left, width } = this.body.getBoundingClientRect();
    this.order(null, "click", clamp((clientX - left) / width));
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
    const unitAt = this.text.search(/ |$/);
    this.value.classList.toggle("long", this.text.length > SHORT_TEXT); // Where there is little room, it loses its unit.
    write(this.value.firstChild, this.text.slice(0, unitAt));
    write(this.value.lastChild, this.text.slice(unitAt));
  }
}

/** Shows a track's tempo. A press opens a dialog to type or tap the right one. */
class Tempo extends Control {
  constructor(spec) {
    super(spec, make("button", { "aria-description": spec.help }));
    this.element.onclick = (event) => askForTempo(spec.owner[0], event.pointerType === "touch");
  }

  draw() {}
}

const WIDGETS = { button: Button, switch: Button, choice: Choice, fixed: Fixed, slider: Slider, wheel: Wheel };

export function createControl(spec, { label, look } = {}) {
  const control = new (look === "tempo" ? Tempo : WIDGETS[spec.kind])(spec, label ?? spec.id.split(".").pop().replaceAll("_", " "), look);
  control.draw();
  return control;
}
