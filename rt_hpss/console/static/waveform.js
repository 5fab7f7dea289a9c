// A track's two pictures: the whole of it, and the seconds around the playhead.

export const SECONDS_SHOWN = 8;
const GROUND = "#05070b", COLOURS = ["#38a8ff", "#ff8a2a"], CUE = "#ffd24a", HOT_CUE = "#3ddc97", LOOP = "#ffd24a30", STORED = "#b995ff";
const VOICE = "#ff7ad9", VOICE_HEIGHT = 0.22;
const bytesOf = (encoded) => Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt());

function contextOf(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * Math.min(devicePixelRatio, 2)));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  return canvas.getContext("2d", { alpha: false });
}

/** Yields the times of the beats in a span. Beyond its ends, a grid goes on at the pace that it has there. */
function* beatsIn(grid, from, to) {
  const last = grid.length - 1, [early, late] = [grid[1] - grid[0], grid[last] - grid[last - 1]];
  for (let n = Math.ceil((from - grid[0]) / early); n < 0 && grid[0] + n * early < to; n++) yield grid[0] + n * early;
  yield* grid.filter((time) => time >= from && time < to);
  for (let n = Math.max(Math.ceil((from - grid[last]) / late), 1); grid[last] + n * late < to; n++) yield grid[last] + n * late;
}

export class Waveform {
  constructor(near, whole) {
    Object.assign(this, { near, whole, peaks: null, voice: null, grid: null, cues: [], loop: null, stored: [], changes: 0, drawn: new Map() });
  }

  take({ waveform, voice, ...parts }) {
    if (voice !== undefined) parts.voice = voice && { levels: bytesOf(voice[0]), columnSeconds: voice[1] };
    if (waveform !== undefined) {
      parts.peaks = waveform && bytesOf(waveform[0]);
      parts.columnSeconds = waveform?.[1];
    }
    Object.assign(this, parts);
    this.changes += Object.keys(parts).length;
  }

  /** Draws both pictures. The scale follows the pitch, so that two decks at one tempo have their beats equally far apart. */
  show(seconds, length, pace, stored) {
    if (`${stored}` !== `${this.stored}`) this.take({ stored });
    const span = SECONDS_SHOWN * pace;
    this.draw(this.whole, 0, length || 1);
    this.draw(this.near, seconds - span / 2, span);
  }

  draw(canvas, from, span) {
    const context = contextOf(canvas), { width, height } = canvas, isNear = canvas === this.near;
    // It scrolls by whole pixels, so that the peaks do not shimmer.
    const pixel = span / width, first = Math.round(from / pixel), x = (time) => Math.round(time / pixel) - first;
    const state = `${[first, span, width, height, this.changes]}`;
    if (!width || this.drawn.get(canvas) === state) return;
    this.drawn.set(canvas, state);
    const fill = (colour, left, wide, top = 0, high = height) => {
      context.fillStyle = colour;
      context.fillRect(left, top, wide, high);
    };
    fill(GROUND, 0, width);
    if (this.loop) fill(LOOP, x(this.loop[0]), Math.max(x(this.loop[1]) - x(this.loop[0]), 2));
    if (this.peaks) this.drawPeaks(context, first, pixel / this.columnSeconds, !isNear);
    if (this.voice) this.drawVoice(context, first, pixel / this.voice.columnSeconds);
    for (const [start, end] of isNear ? [] : this.stored) fill(STORED, x(start), x(end) - x(start), 0.9 * height);
    if (this.grid && isNear) for (const beat of beatsIn(this.grid, from, from + span)) fill("#ffffff59", x(beat), 1);
    const size = Math.round(11 * (width / canvas.clientWidth));
    context.font = `700 ${size}px Inter, system-ui, sans-serif`;
    this.cues.forEach((time, number) => {
      if (time === null) return;
      fill(number ? HOT_CUE : CUE, x(time) - 1, 2);
      fill(number ? HOT_CUE : CUE, x(time), size, 0, size + 2);
      context.fillStyle = GROUND;
      context.fillText(number || "C", x(time) + 2, size);
    });
    if (!isNear) return;
    fill("#fff", Math.round(width / 2) - 1, 2);
    if (!this.peaks) context.fillText("Analysing…", width / 2 + size, height / 2);
  }

  /** Draws a band along the top, which is as deep as the voice is loud. */
  drawVoice(context, first, columnsAPixel) {
    const { width, height } = context.canvas;
    context.beginPath();
    for (let x = 0; x < width; x++) {
      const start = Math.floor((first + x) * columnsAPixel), end = Math.max(Math.floor((first + x + 1) * columnsAPixel), start + 1);
      const sum = start < 0 ? 0 : this.voice.levels.subarray(start, end).reduce((all, level) => all + level, 0);
      context.rect(x, 0, 1, Math.round(VOICE_HEIGHT * height * Math.sqrt(sum / (end - start) / 255)));
    }
    context.fillStyle = VOICE;
    context.fill();
  }

  /** Draws the stems. The whole track shows mean power, since over many columns a peak is always at the top. */
  drawPeaks(context, first, columnsAPixel, averaged) {
    const { width, height } = context.canvas, { peaks } = this;
    COLOURS.forEach((colour, stem) => {
      context.beginPath();
      for (let x = 0; x < width; x++) {
        const start = Math.floor((first + x) * columnsAPixel), end = Math.max(Math.floor((first + x + 1) * columnsAPixel), start + 1);
        let peak = 0, power = 0;
        for (let column = Math.max(start, 0); column < end && 2 * column < peaks.length; column++) {
          peak = Math.max(peak, peaks[2 * column + stem]);
          power += peaks[2 * column + stem] ** 2;
        }
        const size = (height / 255) * (averaged ? (stem ? 1 : 1.6) * Math.sqrt(power / (end - start)) : peak);
        context.rect(x, (height - size) / 2, 1, size);
      }
      context.fillStyle = colour;
      context.fill();
    });
  }
}
