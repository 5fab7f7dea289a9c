// Updates are merged as they come and drawn when there is time, so a slow page skips and never queues.

import { lagOf } from "./timing.js";

const BEHIND_MS = 1500, MOST_COLUMNS = 40;

function merged(old, update) {
  const mapped = (parts, join) => Object.fromEntries(Object.entries(parts).map(([key, part]) => [key, join(key, part)]));
  return {
    ...old,
    ...update,
    values: { ...old.values, ...update.values },
    peaks: mapped(update.peaks, (tap, peak) => Math.max(peak, old.peaks?.[tap] ?? 0)),
    tracks: mapped(update.tracks, (deck, news) => ({ ...old.tracks?.[deck], ...news })),
    columns: [...(old.columns ?? []), ...Object.entries(update.columns)].slice(-MOST_COLUMNS),
  };
}

export class Pacer {
  /** `draw` is given the merged updates, and whether the page has fallen behind. */
  constructor(draw) {
    Object.assign(this, { draw, busy: false });
    this.reset();
  }

  reset() {
    this.waiting = null;
  }

  take(update) {
    this.waiting = merged(this.waiting ?? {}, update);
    if (!this.busy) this.drawSoon();
  }

  drawSoon() {
    this.busy = !!this.waiting;
    if (!this.busy) return;
    requestAnimationFrame(() => {
      const began = performance.now(), update = this.waiting;
      this.waiting = null;
      try {
        if (update) this.draw(update, lagOf(update) > BEHIND_MS);
      } finally {
        // It rests for as long as it drew, which leaves time for input and for the network.
        setTimeout(() => this.drawSoon(), performance.now() - began);
      }
    });
  }
}
