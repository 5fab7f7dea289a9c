// The program's clock, as the page can tell it from the updates. All times are in ms.

const DRIFT = 0.001;
let offset = Infinity, heardAt = 0;

/** Sets the clock by the quickest update so far. The two clocks may drift apart, and a restart begins anew. */
export function setClock(update) {
  const now = performance.now();
  offset = Math.min(update.layout ? Infinity : offset + DRIFT * (now - heardAt), now - 1000 * update.time);
  heardAt = now;
}

export const programTime = () => Math.max(performance.now() - offset, 0);
export const silence = () => performance.now() - heardAt;
export const lagOf = (update) => programTime() - 1000 * update.time;
