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

export const percent = (share) => `${100 * share}%`;

export function button(label, onClick, attributes = {}) {
  const element = make("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", onClick);
  return element;
}

export const heading = (columns) =>
  make("thead", {}, make("tr", {}, ...columns.map((name) => make("th", { scope: "col" }, name))));

export const line = (cells) => make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));

export const table = (columns, rows) =>
  make(
    "div",
    { class: "scrolls" },
    make("table", {}, heading(columns), make("tbody", {}, ...rows.map(line))),
  );

export const warnings = (texts) => make("ul", { class: "warnings" }, ...items(texts));

export const paragraphs = (texts, attributes = {}) =>
  texts.map((text) => make("p", attributes, text));

export const slots = (cells) =>
  cells.map(({ label, colour }) =>
    make("div", { class: "slot", style: { background: colour } }, make("span", {}, label)),
  );

export const barRow = (label, amount, ...marks) => [
  make("span", {}, label),
  make("div", { class: "track" }, ...marks),
  make("span", { class: "amount" }, amount),
];

export const bar = ({ start = 0, share, colour = "" }) =>
  make("div", {
    class: "bar",
    style: { left: percent(start), width: percent(share), background: colour },
  });
