// A cell's resource grid: time runs to the right, and resource blocks upwards.

import { byId, make, percent, slots } from "./dom.js";

function box({ place, colour, again, title }) {
  const style = Object.fromEntries(Object.entries(place).map(([side, at]) => [side, percent(at)]));
  return make("div", {
    class: again ? "sent again" : "sent",
    title,
    style: { ...style, backgroundColor: colour },
  });
}

export function showGrid(grid) {
  byId("grid-card").hidden = !grid;
  if (!grid) return;
  const swatch = ({ label, colour }) =>
    make("li", {}, make("i", { style: { background: colour } }), label);
  byId("grid").replaceChildren(
    make("div", { class: "track" }, ...slots(grid.cells)),
    ...grid.lanes.flatMap(({ label, boxes }) => [
      make("p", { class: "muted" }, label),
      make(
        "div",
        { class: "lane", role: "img", "aria-label": `${label}: ${boxes.length} boxes` },
        ...boxes.map(box),
      ),
    ]),
    make("ul", { class: "legend" }, ...grid.legend.map(swatch)),
    make("p", { class: "muted" }, grid.caption),
  );
}
