import { byId } from "./dom.js";
import { showLearning } from "./learn.js";
import { listen, send } from "./link.js";
import { Mixer } from "./mixer.js";
import { hideIdle } from "./more.js";
import { Pacer } from "./pacing.js";
import "./presets.js";
import { alarm, showControllers, showHealth, showNotices } from "./status.js";
import { offerDecks, showChoice, showTracks } from "./tracks.js";
import { showTempos } from "./typing.js";

let mixer, hasSound = true, recordingFault = "";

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
  showTempos(update);
  hasSound = update.sound ?? hasSound;
  recordingFault = update.recording_fault ?? recordingFault;
  if (!hasSound) alarm("No sound", "Waiting for the audio device. Every control keeps its place.");
  else if (isBehind) alarm("Behind", "What you see is seconds old. The sound is not affected.");
  else if (recordingFault) alarm("Check Rec", recordingFault, true);
  else alarm();
  if (update.idle) hideIdle(update.idle);
  if (update.choice) showChoice(update.choice);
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
  pacer.take(update);
}

function lost(why) {
  pacer.reset();
  setConnected(false);
  alarm("No connection", why);
}

byId("dismiss").onclick = () => send("dismiss");
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.onclick = ({ target, offsetX: x, offsetY: y }) => {
    if (target === dialog && (x < 0 || y < 0 || x > dialog.clientWidth || y > dialog.clientHeight)) dialog.close();
  };
}
listen(heard, lost);
