// Asking for a plan, and taking over one of its settings.

import { byId, items, make } from "./dom.js";
import { Task } from "./task.js";

// The keys for which the planner has usual values.
const FREE = [
  "mcs",
  "max_attempts",
  "repetitions",
  "antennas",
  "tdd_pattern",
  "grant_period_ms",
  "offset_ms",
];

export function wirePlan(session, sections) {
  const task = new Task(byId("planning"));
  const result = byId("plan-result");
  const settings = sections.find(({ title }) => title === "method").fields.map(({ name }) => name);
  let applying = false;

  async function run() {
    const keys = session.keys;
    const [direction, objective] = byId("goal").value.split(" ");
    const apply = (chosen) => {
      const method = Object.entries(keys).filter(([name]) => settings.includes(name));
      applying = true;
      session.load({ ...chosen, ...Object.fromEntries(method) });
      applying = false;
    };
    result.replaceChildren();
    try {
      const plan = await task.run("page/plan", { ...keys, [direction]: objective, vary: varied() });
      if (plan) result.replaceChildren(...described(plan, apply));
    } catch (error) {
      result.replaceChildren(make("p", { class: "error" }, error.message));
    }
  }

  const box = (name) => make("label", {}, make("input", { type: "checkbox", value: name }), name);
  byId("free").append(...FREE.map(box));
  byId("run-plan").addEventListener("click", run);
  byId("ranges").addEventListener("keydown", ({ key }) => key === "Enter" && run());
  session.addEventListener("change", () => {
    if (applying) return;
    task.cancel(); // a plan holds only for the scenario that it was made for
    result.replaceChildren();
  });
}

/** Each key to choose, with the text of its values, or null for the usual ones. */
function varied() {
  const ticked = [...byId("free").querySelectorAll(":checked")].map(({ value }) => [value, null]);
  const words = byId("ranges")
    .value.replace(/\s*([=,;:])\s*/g, "$1")
    .split(/\s+/)
    .filter(Boolean);
  const typed = words
    .map((word) => word.split(/=(.*)/))
    .map(([name, values = null]) => [name, values]);
  return Object.fromEntries([...ticked, ...typed]);
}

function described({ feasible, headline, advice, columns, rows, warnings, effort }, apply) {
  const line = ({ cells, keys }) => {
    const button = make(
      "button",
      { "aria-label": `Apply ${cells[0]}, ${columns[1]} ${cells[1]}` },
      "Apply",
    );
    button.addEventListener("click", () => apply(keys));
    return make("tr", {}, ...[button, ...cells].map((content) => make("td", {}, content)));
  };
  const heading = make(
    "tr",
    {},
    ...["", ...columns].map((name) => make("th", { scope: "col" }, name)),
  );
  const table = make("table", {}, make("thead", {}, heading), make("tbody", {}, ...rows.map(line)));
  return [
    make("p", { class: feasible ? "outcome feasible" : "outcome" }, headline),
    advice && make("p", {}, advice),
    rows.length && make("div", { class: "scrolls" }, table),
    make("ul", { class: "warnings" }, ...items(warnings)),
    make("p", { class: "muted" }, effort),
  ].filter(Boolean);
}
