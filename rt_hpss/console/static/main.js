import { byId } from "./dom.js";
import { showLearning } from "./learn.js";
import { listen } from "./link.js";
import { Mixer } from "./mixer.js";
import { Pacer } from "./pacing.js";
import "./presets.js";
import { alarm, showControllers, showHealth, showNotices } from "./status.js";
import { offerDecks, showTracks } from "./tracks.js";

let mixer, hasSound = true;

function setConnected(connected) {
  byId("mixer").inert = byId("more").inert = byId("tracks").inert = !connected;
}

function draw(update, isBehind) {
  const { layout, health, midi, notices } = update;
  if (layout) {
    // The same set again keeps its open folds and its focus.
    if (JSON.stringify(layout) !== JSON.stringify(mixer?.layout)) mixer = new Mixer(layout);
    offerDecks(layout.decks.filter((deck) => !layout.inputs[deck]));
    setConnected(true);
  }
  mixer.show(update);
  hasSound = update.sound ?? hasSound;
  if (!hasSound) alarm("No sound", "Waiting for the audio device. Every control keeps its place.");
  else if (isBehind) alarm("Behind", "What you see is seconds old. The sound is not affected.");
  else alarm();
  if (health) showHealth(health);
  if (update.list) showTracks(update.list);
  if (notices) showNotices(notices);
  if (midi) {
    showControllers(midi);
    showLearning(midi);
  }
}

const pacer = new Pacer(draw);

function heard(update) {
  if (update.layout) pacer.reset();
  return pacer.take(update);
}

function lost(why) {
  pacer.reset();
  setConnected(false);
  alarm("No connection", why);
}

function showMore(open) {
  byId("more").hidden = !open;
  byId("open-more").setAttribute("aria-expanded", open);
  (open ? byId("more").querySelector("summary") : byId("open-more"))?.focus();
}

byId("open-more").onclick = () => showMore(byId("more").hidden);
byId("more").onkeydown = (event) => {
  if (event.key === "Escape") showMore(false);
};
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.onclick = ({ target, offsetX: x, offsetY: y }) => {
    if (target === dialog && (x < 0 || y < 0 || x > dialog.clientWidth || y > dialog.clientHeight)) dialog.close();
  };
}
listen(heard, lost);
