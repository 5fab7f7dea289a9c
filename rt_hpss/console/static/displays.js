// Meters and the spectrogram. They draw when an update comes, and at no other time.

import { clamp } from "./dom.js";

const RANGE_DB = 48, FALL_DB_PER_MS = 0.03, HOLD_MS = 1200, SPEAK_MS = 500;
const GROUND = [5, 7, 11], BLUE = [40, 160, 255], ORANGE = [255, 130, 30];

export class Meter {
  constructor(element, name) {
    Object.assign(this, { element, level: -RANGE_DB, peak: -RANGE_DB, time: 0, peakTime: 0, spoken: 0 });
    const range = { label: `${name} level in dB`, valuemin: -RANGE_DB, valuemax: 0, valuenow: -RANGE_DB };
    for (const [key, value] of Object.entries(range)) element.setAttribute(`aria-${key}`, value);
  }

  show(amplitude, now) {
    const { element } = this, share = (decibels) => clamp(1 + decibels / RANGE_DB).toFixed(2);
    this.level = Math.max(20 * Math.log10(amplitude), this.level - (now - this.time) * FALL_DB_PER_MS, -RANGE_DB);
    this.time = now;
    if (this.level >= this.peak || now - this.peakTime > HOLD_MS) [this.peak, this.peakTime] = [this.level, now];
    element.style.setProperty("--level", share(this.level));
    element.style.setProperty("--peak", share(this.peak));
    element.classList.toggle("over", this.peak > -0.1);
    if (now - this.spoken < SPEAK_MS) return;
    this.spoken = now;
    element.setAttribute("aria-valuenow", Math.min(Math.round(this.peak), 0));
  }
}

export class Spectrogram {
  constructor(canvas, columns, rows) {
    Object.assign(canvas, { width: columns, height: rows });
    this.context = canvas.getContext("2d", { alpha: false });
    this.context.fillStyle = `rgb(${GROUND})`;
    this.context.fillRect(0, 0, columns, rows);
  }

  /** Scrolls in new columns. `encoded` is base64: the harmonic stem's columns, then the percussive stem's. */
  add(encoded) {
    const { context } = this, rows = context.canvas.height, bytes = atob(encoded), half = bytes.length / 2;
    const count = half / rows, image = new ImageData(count, rows);
    for (let index = 0; index < half; index++) {
      const blue = bytes.charCodeAt(index) / 255, orange = bytes.charCodeAt(half + index) / 255;
      // The louder stem sets the brightness. The hue turns over the 6 dB either side of a tie.
      const share = clamp(0.5 + (orange - blue) * 5), light = 1.45 * Math.max(blue, orange) ** 2;
      const at = 4 * ((rows - 1 - (index % rows)) * count + Math.floor(index / rows));
      for (let c = 0; c < 3; c++) image.data[at + c] = GROUND[c] + light * (share * ORANGE[c] + (1 - share) * BLUE[c]);
      image.data[at + 3] = 255;
    }
    context.drawImage(context.canvas, -count, 0);
    context.putImageData(image, context.canvas.width - count, 0);
  }
}
