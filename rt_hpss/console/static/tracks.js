// The list of tracks. The program does the searching, and holds the selection that keys and MIDI also move.

import { ask, byId, clock, make, write } from "./dom.js";
import { send } from "./link.js";
import { complain } from "./status.js";

const PAGE = 100, SMALL = matchMedia("(width < 700px), (height < 560px)");
let decks = [], shown = { rows: [] }, drawn = "";

/** Uses the compact layout, with Play and the faders first, on a phone and while the list is open. */
function makeRoom() {
  document.body.classList.toggle("listing", !byId("tracks").hidden);
  document.body.classList.toggle("compact", SMALL.matches || !byId("tracks").hidden);
}

function open(wanted) {
  byId("tracks").hidden = !wanted;
  byId("open-tracks").setAttribute("aria-expanded", wanted);
  makeRoom();
  // A touch screen's keyboard would cover the list.
  if (!wanted || matchMedia("(hover: hover)").matches) byId(wanted ? "search" : "open-tracks").focus();
  if (wanted) showTracks(shown);
}

async function load(deck, number) {
  let answer = await send("load", deck, number, false);
  if (answer.question && (await ask(answer.question, "Load"))) answer = await send("load", deck, number, true);
  if (answer.error) complain(answer.error);
  else if (!answer.question) open(false);
}

function rowOf([number, artist, title, bpm, key, seconds, played]) {
  const buttons = decks.map((deck) => {
    const button = make("button", { "aria-label": `Load ${title} on deck ${deck.toUpperCase()}` }, deck);
    button.onclick = () => load(deck, number);
    return button;
  });
  const texts = [artist, title, bpm?.toFixed(1) ?? "", key, seconds ? clock(seconds) : "", played ? "✓" : ""];
  const row = make("tr", { class: played ? "played" : "" }, make("td", {}, ...buttons), ...texts.map((text) => make("td", {}, text)));
  row.onclick = () => send("select", number);
  return row;
}

export function offerDecks(fileDecks) {
  decks = fileDecks;
  byId("open-tracks").hidden = !decks.length;
}

export function showTracks(list) {
  const { query, order, first, selected, found, rows } = list, moved = list === shown || selected !== shown.selected;
  const isBrowsing = shown.query === query && `${shown.order}` === `${order}` && selected !== shown.selected;
  shown = list;
  if (isBrowsing && byId("tracks").hidden && rows.length) {
    const [, artist, title] = rows[selected - first];
    write(byId("notice"), `Selected: ${[artist, title].filter(Boolean).join(" – ")}`);
  }
  if (byId("tracks").hidden) return;
  if (document.activeElement !== byId("search")) byId("search").value = query;
  for (const button of document.querySelectorAll("[data-order]")) {
    const way = order?.[0] !== button.dataset.order ? "none" : order[1] ? "descending" : "ascending";
    button.parentElement.setAttribute("aria-sort", way);
  }
  if (drawn !== (drawn = JSON.stringify(rows))) byId("track-rows").replaceChildren(...rows.map(rowOf));
  [...byId("track-rows").children].forEach((row, index) => row.setAttribute("aria-selected", index === selected - first));
  if (moved) byId("track-rows").children[selected - first]?.scrollIntoView({ block: "nearest" });
  write(byId("track-count"), found ? `${first + 1} to ${first + rows.length} of ${found}` : "No track matches.");
  byId("page-back").hidden = !first;
  byId("page-on").hidden = first + rows.length >= found;
}

byId("open-tracks").onclick = () => open(byId("tracks").hidden);
for (const button of document.querySelectorAll("[data-order]")) button.onclick = () => send("sort", button.dataset.order);
SMALL.onchange = makeRoom;
makeRoom();
byId("close-tracks").onclick = () => open(false);
byId("search").oninput = () => send("search", byId("search").value);
byId("page-back").onclick = () => send("set", "browse", `${-PAGE}`);
byId("page-on").onclick = () => send("set", "browse", `${shown.first + PAGE - shown.selected}`);
byId("tracks").onkeydown = (event) => {
  const step = { ArrowDown: "1", ArrowUp: "-1" }[event.key];
  if (step) send("set", "browse", step);
  else if (event.key === "Escape") open(false);
  else return;
  event.preventDefault();
};
