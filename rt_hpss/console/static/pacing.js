// Updates are merged as they come and drawn when there is time, so a slow page skips and never queues.

const BEHIND_MS = 1500, DRIFT = 0.001, MOST_COLUMNS = 40;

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
    Object.assign(this, { waiting: null, offset: Infinity, heardAt: 0 });
  }

  /** Returns how many ms late the update is, against the quickest so far. The two clocks may drift apart. */
  take(update) {
    const now = performance.now();
    this.offset = Math.min(this.offset + DRIFT * (now - this.heardAt), now - 1000 * update.time);
    Object.assign(this, { waiting: merged(this.waiting ?? {}, update), heardAt: now });
    if (!this.busy) this.drawSoon();
    return this.lagOf(update);
  }

  lagOf(update) {
    return performance.now() - 1000 * update.time - this.offset;
  }

  drawSoon() {
    this.busy = !!this.waiting;
    if (!this.busy) return;
    requestAnimationFrame(() => {
      const began = performance.now(), update = this.waiting;
      this.waiting = null;
      try {
        if (update) this.draw(update, this.lagOf(update) > BEHIND_MS);
      } finally {
        // It rests for as long as it drew, which leaves time for input and for the network.
        setTimeout(() => this.drawSoon(), performance.now() - began);
      }
    });
  }
}
