// The connection: a stream of updates in, and orders out.

import { token, tokenWas } from "./token.js";

const SILENCE_MS = 2500, LAG_MS = 4000, RETRY_MS = 500, ORDER_MS = 5000;
const GONE = "The controls here do nothing until the program answers. Trying again…";
const STALE = "The network is too slow, and the page fell behind. Catching up…";
const PAGE = `${Math.random()}`; // The program releases this page's buttons by this id when it closes.
const headers = () => ({ Authorization: `Bearer ${encodeURIComponent(token())}`, "X-Page": PAGE });

let waiting = [], sending = false;

/** Resolves to the program's answer, which has an `error` if it refused. */
export function send(...order) {
  return new Promise((resolve) => {
    // Only a control's newest place matters, so a slow network drops steps and never lags behind.
    const last = waiting.findLast((entry) => entry.order[1] === order[1]);
    if (order[0] === "move" && last?.order[0] === "move") {
      last.resolve({});
      Object.assign(last, { order, resolve });
    } else waiting.push({ order, resolve });
    if (!sending) flush();
  });
}

async function flush() {
  sending = true;
  while (waiting.length) {
    const batch = waiting.splice(0), body = JSON.stringify(batch.map((entry) => entry.order));
    try {
      const signal = AbortSignal.timeout(ORDER_MS);
      const response = await fetch("orders", { method: "POST", headers: headers(), body, signal });
      (await response.json()).forEach((answer, index) => batch[index].resolve(answer));
    } catch {
      // Never sent again: a move that arrives late would be a surprise on stage.
      for (const entry of [...batch, ...waiting.splice(0)]) entry.resolve({ error: "the program did not answer" });
    }
  }
  sending = false;
}

/** Sends one order that must arrive even though the page is closing. */
export function sendLast(...order) {
  fetch("orders", { method: "POST", headers: headers(), body: JSON.stringify([order]), keepalive: true }).catch(() => {});
}

/** Gives each update to `heard`, which returns how late it is. Returns why the stream ended, unless the page hid. */
async function readStream(heard) {
  const stop = new AbortController();
  let watchdog = setTimeout(() => stop.abort(), 2 * SILENCE_MS);
  try {
    const response = await fetch("updates", { headers: headers(), signal: stop.signal });
    tokenWas(response.status !== 403);
    if (!response.ok) return `Refused: ${await response.text()}.`;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; !document.hidden; ) {
      const { value, done } = await reader.read();
      if (done) return GONE;
      const lines = (rest + value).split("\n");
      rest = lines.pop();
      // A new stream starts from the present, whatever the network still holds of this one.
      if (lines.map((line) => heard(JSON.parse(line))).at(-1) > LAG_MS) return STALE;
      clearTimeout(watchdog);
      watchdog = setTimeout(() => stop.abort(), SILENCE_MS);
    }
  } catch (error) {
    console.warn(error);
    return GONE;
  } finally {
    clearTimeout(watchdog);
    stop.abort();
  }
}

/** Reads updates, and reconnects for ever. A hidden page disconnects, so it costs the program nothing. */
export async function listen(heard, lost) {
  for (;;) {
    while (document.hidden) await new Promise((go) => document.addEventListener("visibilitychange", go, { once: true }));
    const why = await readStream(heard);
    if (!why) continue;
    lost(why);
    await new Promise((go) => setTimeout(go, RETRY_MS));
  }
}
