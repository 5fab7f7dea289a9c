// The list of tracks. The program searches for this page, and a controller works in the list while it is open.

import { ask, byId, clock, make, write } from "./dom.js";
import { send } from "./link.js";
import { complain, tell } from "./status.js";

const PAGE = 100, SMALL = matchMedia("(width < 700px), (height < 560px)");
let decks = [], shown = { rows: [] }, drawn = "", choice = {}, loading = false;

/** Uses the compact layout, with Play and the faders first, on a phone and while the list is open. */
function makeRoom() {
  document.body.classList.toggle("listing", !byId("tracks").hidden);
  document.body.classList.toggle("compact", SMALL.matches || !byId("tracks").hidden);
}

/** The box alone says what this page searches for, and a list that is closed searches for nothing. */
const search = () => send("search", byId("tracks").hidden ? null : byId("search").value);

function open(wanted) {
  byId("tracks").hidden = !wanted;
  byId("open-tracks").setAttribute("aria-expanded", wanted);
  makeRoom();
  search();
  if (!wanted) return byId("open-tracks").focus();
  if (matchMedia("(hover: hover)").matches) byId("search").select(); // A touch screen's keyboard would cover the list.
  showTracks(shown);
}

/** Loads a track by its number, or with null the selected one. */
async function load(deck, number) {
  if (loading) return;
  loading = true;
  let answer = await send("load", deck, number, false);
  if (answer.question && (await ask(answer.question, "Load"))) answer = await send("load", deck, answer.number, true);
  loading = false;
  if (answer.error) complain(answer.error);
  else if (!answer.question) open(false);
}

function rowOf([number, artist, title, bpm, unsure, key, seconds, played]) {
  const buttons = decks.map((deck) => {
    const button = make("button", { "aria-label": `Load ${title} on deck ${deck.toUpperCase()}` }, deck);
    button.onclick = () => load(deck, number);
    return button;
  });
  const tempo = unsure ? make("span", { class: "warn", title: "Unsure: check it by ear" }, `${bpm.toFixed(1)}?`) : bpm?.toFixed(1);
  const cells = [artist, title, tempo ?? "", key, seconds ? clock(seconds) : "", played ? "✓" : ""];
  const row = make("tr", { class: played ? "played" : "" }, make("td", {}, ...buttons), ...cells.map((cell) => make("td", {}, cell)));
  row.onclick = ({ target }) => {
    send("select", number);
    if (target.tagName !== "BUTTON") byId("rows").focus({ preventScroll: true });
  };
  return row;
}

/** It is called on each connection, since the program may be a new one that knows nothing of this page. */
export function offerDecks(fileDecks) {
  [decks, drawn] = [fileDecks, ""];
  byId("open-tracks").hidden = !decks.length;
  if (!byId("tracks").hidden) open(!!decks.length);
}

export function showChoice(news) {
  const isNew = "track" in choice && news.track && news.track !== choice.track;
  if (isNew && byId("tracks").hidden) tell(`next to load: ${news.track}`);
  choice = news;
  write(byId("enter-loads"), `Enter loads deck ${choice.deck?.toUpperCase()}`);
}

export function showTracks(list) {
  const { order, first, selected, found, rows } = list, moved = list === shown || selected !== shown.selected;
  shown = list;
  if (byId("tracks").hidden) return;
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
for (const button of document.querySelectorAll("[data-order]")) {
  button.onclick = ({ detail }) => {
    send("sort", button.dataset.order);
    if (detail) byId("rows").focus(); // After a click, Enter loads and does not sort again.
  };
}
SMALL.onchange = makeRoom;
makeRoom();
byId("close-tracks").onclick = () => open(false);
byId("search").oninput = search;
byId("page-back").onclick = () => send("browse", -PAGE);
byId("page-on").onclick = () => send("browse", shown.first + PAGE - shown.selected);
byId("tracks").onkeydown = (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.isComposing) return;
  if (step) send("browse", step);
  else if (event.key === "Escape") open(false);
  else if (event.key === "Enter" && event.target.tagName !== "BUTTON") event.repeat || load(choice.deck, null);
  else return;
  event.preventDefault();
};
