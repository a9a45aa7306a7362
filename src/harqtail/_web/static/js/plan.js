// Asking for a plan, and taking over one of its settings.

import { button, byId, make, table, warnings } from "./dom.js";
import { flowsOf } from "./flows.js";
import { lines } from "./lines.js";
import { readPairs } from "./pairs.js";
import { outcome, wireStudy } from "./study.js";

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

export function wirePlan(session) {
  const request = () => {
    const [direction, objective] = byId("goal").value.split(/ (.*)/);
    const ticked = [...byId("free").querySelectorAll(":checked")].map(({ value }) => [value, null]);
    const vary = { ...Object.fromEntries(ticked), ...readPairs(byId("ranges").value) };
    return { ...session.keys, [direction]: objective, vary };
  };
  const run = wireStudy(session, { name: "plan", panel: "planning", request, describe });
  const box = (name) =>
    make(
      "label",
      { class: "tick", title: name },
      make("input", { type: "checkbox", value: name }),
      session.form.fields.get(name).spec.label,
    );
  byId("free").append(...FREE.map(box));
  byId("ranges").addEventListener("keydown", ({ key }) => key === "Enter" && run());
  session.addEventListener("change", () => offerGoals(flowsOf(session)));
}

function offerGoals(flows) {
  const chosen = byId("goal").value;
  const most = flows.map(
    ({ name }) => new Option(`Most devices of ${name}`, `maximize ${name}.devices`),
  );
  byId("cell-goals").replaceChildren(
    ...(most.length ? most : [new Option("Most devices", "maximize devices")]),
    new Option("Least bandwidth", "minimize bandwidth_mhz"),
  );
  byId("goal").value = chosen;
  if (!byId("goal").value) byId("cell-goals").firstChild.selected = true;
}

function describe({ feasible, headline, advice, columns, rows, chart, ...plan }, apply) {
  const applied = ({ cells, keys }) => [
    button("Apply", () => apply(keys), {
      "aria-label": `Apply ${cells[0]}, ${columns[1]} ${cells[1]}`,
    }),
    ...cells,
  ];
  return [
    outcome(headline, feasible),
    advice && make("p", {}, advice),
    rows.length && table(["", ...columns], rows.map(applied)),
    chart && lines(chart),
    warnings(plan.warnings),
    make("p", { class: "muted" }, plan.effort),
  ];
}
