// The connection: a stream of updates in, and orders out.

import { lagOf, programTime, setClock, silence } from "./timing.js";
import { token, tokenWas } from "./token.js";

const SILENCE_MS = 2500, LAG_MS = 4000, RETRY_MS = 500, ORDER_MS = 5000, LATE_MS = 1500, MOST_ORDERS = 50;
const GONE = "The controls here do nothing until the program answers. Trying again…";
const STALE = "The network is too slow, and the page fell behind. Catching up…";
const PAGE = `${Math.random()}`; // The program releases this page's buttons by this id when it closes.
const headers = () => ({ Authorization: `Bearer ${encodeURIComponent(token())}`, "X-Page": PAGE });

let waiting = [], sending = false;

const rest = () => new Promise((go) => setTimeout(go, RETRY_MS));
/** These only end something, or say what the page shows, so they must arrive however late. */
const mustArrive = ([verb, what]) => verb === "release" || verb === "search" || (verb === "learn" && what === null);

/** Resolves to the program's answer, which has an `error` if it refused.
 *
 * A press that arrives late would be a surprise on stage, so each carries the time by which it must be done.
 * That is never after the page would say that the connection is lost. */
export function send(...order) {
  const deadline = (programTime() + Math.min(LATE_MS, SILENCE_MS - silence())) / 1000;
  return new Promise((resolve) => {
    const entry = { order, resolve, sent: mustArrive(order) ? order : ["by", deadline, order] };
    // Only a control's newest place matters, so a slow network drops steps and never lags behind.
    const last = waiting.findLast((each) => each.order[1] === order[1]);
    if (order[0] === "move" && last?.order[0] === "move") {
      last.resolve({});
      Object.assign(last, entry);
    } else waiting.push(entry);
    if (!sending) flush();
  });
}

/** Presses a button and releases it. */
export function push(id) {
  const answer = send("set", id, "on");
  send("release", id);
  return answer;
}

async function flush() {
  sending = true;
  while (waiting.length) {
    const batch = waiting.splice(0, MOST_ORDERS), body = JSON.stringify(batch.map((entry) => entry.sent));
    try {
      const signal = AbortSignal.timeout(ORDER_MS);
      const response = await fetch("orders", { method: "POST", headers: headers(), body, signal });
      (await response.json()).forEach((answer, index) => batch[index].resolve(answer));
    } catch {
      const unanswered = [...batch, ...waiting];
      waiting = unanswered.filter(({ order }) => mustArrive(order));
      for (const entry of unanswered) if (!waiting.includes(entry)) entry.resolve({ error: "the program did not answer" });
      await rest();
    }
  }
  sending = false;
}

/** Sends one order that must arrive even though the page is closing. */
export function sendLast(...order) {
  fetch("orders", { method: "POST", headers: headers(), body: JSON.stringify([order]), keepalive: true }).catch(() => {});
}

/** Gives each update to `heard`. Returns why the stream ended, unless the page hid. */
async function readStream(heard) {
  const stop = new AbortController();
  let watchdog = setTimeout(() => stop.abort(), 2 * SILENCE_MS);
  try {
    const response = await fetch("updates", { headers: headers(), signal: stop.signal });
    tokenWas(response.status !== 403);
    if (!response.ok) return `Refused: ${await response.text()}.`;
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let partial = ""; !document.hidden; ) {
      const { value, done } = await reader.read();
      if (done) return GONE;
      const lines = (partial + value).split("\n");
      partial = lines.pop();
      const updates = lines.map((line) => JSON.parse(line));
      for (const update of updates) {
        setClock(update);
        heard(update);
      }
      // A new stream starts from the present, whatever the network still holds of this one.
      if (updates.length && lagOf(updates.at(-1)) > LAG_MS) return STALE;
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
    await rest();
  }
}
