// Asking where the delay goes, and taking over the settings that shorten it.

import { bar, barRow, button, byId, items, make, paragraphs, table, warnings } from "./dom.js";
import { chooseImport, saveText } from "./files.js";
import { withFiles } from "./http.js";
import { lines } from "./lines.js";
import { wireStudy } from "./study.js";

export function wireTune(session) {
  const request = () =>
    withFiles(
      { ...session.keys, keep: byId("keep").value, chosen_flow: byId("tune-flow").value },
      session.imported,
    );
  const run = wireStudy(session, { name: "tune", panel: "tuning", request, describe });
  byId("keep").addEventListener("keydown", ({ key }) => key === "Enter" && run());
  byId("tune-import").addEventListener("click", () => chooseImport("round-trip"));
}

function describe({ opening, steps, columns, changes, keys, config, ...tuning }, apply) {
  return [
    make("h3", {}, opening),
    make(
      "div",
      { class: "bars" },
      ...steps.flatMap((step) => barRow(step.label, step.text, bar(step))),
    ),
    make("h3", {}, changes.length ? "What each change gains by itself" : "No single change helps."),
    changes.length && table(columns, changes),
    make("h3", {}, tuning.verdict),
    make("ul", { class: "settings" }, ...items(tuning.settings)),
    paragraphs(tuning.outcome),
    make(
      "div",
      { class: "buttons" },
      keys ? button("Apply the changes", () => apply(keys)) : "",
      config ? button(`Save ${config.name}`, () => saveText(config.name, config.text)) : "",
    ),
    lines(tuning.chart),
    warnings(tuning.warnings),
    paragraphs(tuning.notes, { class: "muted" }),
  ];
}
