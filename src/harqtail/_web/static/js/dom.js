// Making and finding elements. Text only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, { style = {}, ...attributes } = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  Object.assign(element.style, style);
  element.append(...children);
  return element;
}

export const items = (texts) => texts.map((text) => make("li", {}, text));

export const terms = (rows) =>
  rows.flatMap(([label, text]) => [make("dt", {}, label), make("dd", {}, text)]);

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 5000);
}
