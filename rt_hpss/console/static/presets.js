import { ask, byId, make, write } from "./dom.js";
import { send } from "./link.js";

let names = [];

/** Resolves to the answer, or to nothing once a refusal has been shown. */
async function order(...parts) {
  const answer = await send(...parts);
  if (!answer.error) return answer;
  write(byId("preset-result"), answer.error);
}

const isTaken = () => names.some((name) => name.toLowerCase() === byId("preset-name").value.trim().toLowerCase());
const warnOfReplacing = () => write(byId("preset-save"), isTaken() ? "Replace" : "Save");

async function list() {
  names = (await order("presets"))?.presets ?? [];
  const buttons = names.flatMap((name) => {
    const recall = make("button", {}, name), remove = make("button", { "aria-label": `Delete ${name}` }, "Delete");
    recall.onclick = async () => (await order("apply", name)) && byId("presets").close();
    remove.onclick = async () => {
      if (!((await ask(`Delete the preset ${name}?`, "Delete it")) && (await order("delete", name)))) return;
      write(byId("preset-result"), `Deleted ${name}.`);
      list();
    };
    return [recall, remove];
  });
  byId("preset-list").replaceChildren(...(buttons.length ? buttons : [make("p", {}, "None yet.")]));
  warnOfReplacing();
}

byId("open-presets").onclick = () => {
  write(byId("preset-result"), "");
  byId("presets").showModal();
  list();
};
byId("preset-name").oninput = warnOfReplacing;
byId("preset-form").onsubmit = async (event) => {
  event.preventDefault();
  const name = byId("preset-name").value.trim();
  if (isTaken() && !(await ask(`Replace the preset ${name}?`, "Replace it"))) return;
  if (!(await order("save", name))) return;
  byId("preset-name").value = "";
  write(byId("preset-result"), `Saved ${name}.`);
  list();
};
