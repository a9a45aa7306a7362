// Showing an answer. The server has worded every figure; this only places them.

import { drawCurve } from "./chart.js";
import { bar, barRow, button, byId, items, make, percent, slots, terms } from "./dom.js";
import { showGrid } from "./grid.js";

const FADE_MS = 250;
let fading = null;

/** What belongs to an earlier scenario fades, but not for the instant that a quick answer takes. */
export function showStale(stale = true) {
  if (stale) fading ??= setTimeout(() => byId("results").classList.add("faded"), FADE_MS);
  byId("answer").classList.toggle("stale", stale);
  for (const control of document.querySelectorAll("[data-needs-answer]")) control.disabled = stale;
}

/** No figure may stay in view beside a scenario that it does not belong to. */
export function showProblem(message) {
  byId("problem").textContent = message;
  byId("question").textContent = "Share of packets late or lost";
  byId("dvp").textContent = "–";
  for (const id of ["kind", "qualifier", "remedy", "verdict", "warnings"]) {
    byId(id).replaceChildren();
  }
}

/** Draw an answer; one that is not `current` is a step on a slider's way. */
export function showAnswer(view, current, change) {
  const { Target: target, ...rows } = view.rows;
  clearTimeout(fading);
  fading = null;
  byId("results").classList.remove("faded");
  showStale(!current);
  byId("problem").textContent = "";
  byId("question").textContent =
    `Share of packets lost, or later than ${view.chart.deadline_ms} ms`;
  byId("dvp").textContent = view.figure;
  byId("kind").textContent = view.badge;
  byId("kind").dataset.kind = view.kind;
  byId("qualifier").textContent = view.qualifier;
  const { text, label, changes } = view.remedy ?? {};
  byId("remedy").replaceChildren(...(text ? [text, button(label, () => change(changes))] : []));
  byId("verdict").textContent = target
    ? `Target ${target}`
    : "Set the share that may be late for a verdict";
  if (view.verdict) byId("verdict").dataset.verdict = view.verdict;
  else delete byId("verdict").dataset.verdict;
  byId("warnings").replaceChildren(...items(view.warnings));
  byId("assumptions").replaceChildren(...items(view.assumptions));
  byId("details").replaceChildren(...terms(Object.entries(rows)));
  showBreakdown(view.breakdown, rows["Mean delay"]);
  showTimeline(view.timeline);
  showGrid(view.grid);
  drawCurve(view);
}

function showBreakdown(parts, mean) {
  const caption = mean
    ? `${mean.split(" = ")[0]} in all, for packets that are delivered.`
    : "Only a stable link that is solved exactly or simulated has this.";
  byId("breakdown").replaceChildren(
    ...parts.flatMap((part) => barRow(part.label, part.text, bar(part))),
    make("p", {}, caption),
  );
}

function showTimeline({ cells, spans, slot, deadline, caption }) {
  const marked = deadline !== null;
  const due = () =>
    marked ? make("div", { class: "due", style: { left: percent(deadline) } }) : "";
  byId("timeline").replaceChildren(
    ...barRow("slots", slot, ...slots(cells)),
    ...spans.flatMap((span) => barRow(span.label, span.text, bar(span), due())),
    make("p", {}, caption, marked ? " The dashed line is its deadline." : ""),
  );
}
