// Text reaches the page only through these, and so is never read as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const clamp = (number) => Math.min(Math.max(number, 0), 1);

export function clock(time) {
  const seconds = Math.max(Math.floor(time), 0);
  return `${Math.floor(seconds / 60)}:${`${seconds % 60}`.padStart(2, 0)}`;
}

/** Asks a question in a dialog, and resolves to whether the answer was yes. */
export function ask(question, yes) {
  const dialog = byId("asking");
  write(byId("question"), question[0].toUpperCase() + question.slice(1));
  write(byId("yes"), yes);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}
