// Holding the prediction against uploaded delays, or running it on an uploaded arrival trace.

import { byId, make, paragraphs, table, warnings } from "./dom.js";
import { withFiles } from "./http.js";
import { lines } from "./lines.js";
import { outcome, wireStudy } from "./study.js";

export function wireCompare(session) {
  const request = () => {
    const roles = ["delays", "trace"].filter((role) => byId(role).files.length);
    const choices = {
      roles: roles.join(" "),
      chosen_flow: byId("compare-flow").value,
      column: byId("column").value.trim(),
      unit: byId("unit").value,
      fit: byId("fit").checked ? "offset" : "",
      arrivals_column: byId("trace-column").value.trim(),
    };
    const files = roles.map((role) => byId(role).files[0]);
    return withFiles({ ...session.keys, ...choices }, files);
  };
  const run = wireStudy(session, { name: "compare", panel: "comparing", request, describe });
  for (const id of ["delays", "trace", "fit"]) {
    byId(id).addEventListener(
      "change",
      () => (byId("delays").value || byId("trace").value) && run(),
    );
  }
}

function describe({ agrees, findings: [first, ...more], about, columns, rows, ...found }) {
  return [
    agrees === null ? make("p", {}, first) : outcome(first, agrees),
    paragraphs(more),
    rows.length && table(columns, rows),
    lines(found.chart),
    warnings(found.warnings),
    paragraphs(about, { class: "muted" }),
  ];
}
