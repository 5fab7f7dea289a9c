// Tells a press that is meant from one that is not: a swipe, or a second click whose target has gone.

const DOUBLE_MS = 600, SAME_PIXELS = 10, NEAR_PIXELS = 56;
/** A finger that goes this far is swiping. It is more than a browser needs to decide whether to scroll. */
export const SWIPE_PIXELS = 16;

/** Whether a touch may turn out to scroll the page. The style sheets say where; a fader's cap never does. */
export function mayScroll(down) {
  const allows = (element) => getComputedStyle(element).touchAction !== "none";
  return down.pointerType === "touch" && allows(down.currentTarget) && allows(down.target);
}

/** Marks the page for as long as the decks need scrolling. */
export function watchScrolling(decks) {
  const observer = new ResizeObserver(() => {
    if (decks.isConnected) document.body.classList.toggle("scrolling", decks.scrollHeight > decks.clientHeight + 1);
  });
  for (const element of [decks, ...decks.querySelectorAll(".deck, .deck > *")]) observer.observe(element);
}

// A click may close a list or a dialog, or open one. The rest of a double-click must not press what is there then.
let last = null, dropping = false;

function isStray({ clientX: x, clientY: y, timeStamp, pointerType, target }) {
  // A hurried press on the next button of a list that has closed must not reach the mixer either.
  const reach = pointerType === "mouse" && !target.closest("main") ? SAME_PIXELS : NEAR_PIXELS;
  if (!last || timeStamp - last.time > DOUBLE_MS || Math.hypot(x - last.x, y - last.y) > reach) return false;
  if (last.target.matches("main .control") && target.closest("main")) return false; // Only scrolling moves these.
  return !last.target.contains(document.elementFromPoint(last.x, last.y));
}

function guard(event) {
  if (event.type === "pointerdown") {
    dropping = isStray(event);
    const target = event.target.closest(".control, button, tr") ?? event.target;
    if (!dropping) last = { target, x: event.clientX, y: event.clientY };
  }
  if (last && !dropping && event.type.startsWith("pointer")) last.time = event.timeStamp;
  if (!dropping || (event.type === "click" && !event.detail)) return;
  event.stopImmediatePropagation();
  event.preventDefault();
}

for (const type of ["pointerdown", "pointerup", "mousedown", "click"]) addEventListener(type, guard, true);
