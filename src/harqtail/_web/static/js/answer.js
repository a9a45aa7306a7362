// Showing an answer. The server has worded every figure; this only places them.

import { drawCurve } from "./chart.js";
import { byId, items, make, terms } from "./dom.js";

const percent = (share) => `${100 * share}%`;

const FADE_MS = 250;
let fading = null;

/** What belongs to an earlier scenario fades, but not for the instant that a quick answer takes. */
export function showStale(stale = true) {
  if (stale) fading ??= setTimeout(() => byId("results").classList.add("faded"), FADE_MS);
  byId("answer").classList.toggle("stale", stale);
  for (const button of document.querySelectorAll("[data-needs-answer]")) button.disabled = stale;
}

/** No figure may stay in view beside a scenario that it does not belong to. */
export function showProblem(message) {
  byId("problem").textContent = message;
  byId("question").textContent = "Delay violation probability";
  byId("dvp").textContent = "–";
  for (const id of ["kind", "qualifier", "verdict", "warnings"]) byId(id).replaceChildren();
}

/** Draw an answer; one that is not `current` is a step on a slider's way. */
export function showAnswer(view, current) {
  const { Target: target, ...rows } = view.rows;
  clearTimeout(fading);
  fading = null;
  byId("results").classList.remove("faded");
  showStale(!current);
  byId("problem").textContent = "";
  byId("question").textContent = `Delay violation probability at ${view.chart.deadline_ms} ms`;
  byId("dvp").textContent = view.figure;
  byId("kind").textContent = byId("kind").dataset.kind = view.kind;
  byId("qualifier").textContent = view.qualifier;
  byId("verdict").textContent = target ? `Target ${target}` : "Set max_violation for a verdict";
  if (view.verdict) byId("verdict").dataset.verdict = view.verdict;
  else delete byId("verdict").dataset.verdict;
  byId("warnings").replaceChildren(...items(view.warnings));
  byId("assumptions").replaceChildren(...items(view.assumptions));
  byId("details").replaceChildren(...terms(Object.entries(rows)));
  showBreakdown(view.breakdown, rows["Mean delay"]);
  showTimeline(view.timeline);
  drawCurve(view);
}

const row = (label, amount, ...marks) => [
  make("span", {}, label),
  make("div", { class: "track" }, ...marks),
  make("span", { class: "amount" }, amount),
];

const bar = ({ start = 0, share, colour = "" }) =>
  make("div", {
    class: "bar",
    style: { left: percent(start), width: percent(share), background: colour },
  });

function showBreakdown(parts, mean) {
  const caption = mean
    ? `${mean.split(" = ")[0]} in all, for packets that are delivered.`
    : "Only a stable link that is solved exactly or simulated has this.";
  byId("breakdown").replaceChildren(
    ...parts.flatMap((part) => row(part.label, part.text, bar(part))),
    make("p", {}, caption),
  );
}

function showTimeline({ cells, spans, slot, deadline, caption }) {
  const marked = deadline !== null;
  const due = () =>
    marked ? make("div", { class: "due", style: { left: percent(deadline) } }) : "";
  const frame = cells.map(({ label, colour }) =>
    make("div", { class: "slot", style: { background: colour } }, make("span", {}, label)),
  );
  byId("timeline").replaceChildren(
    ...row("slots", slot, ...frame),
    ...spans.flatMap((span) => row(span.label, span.text, bar(span), due())),
    make("p", {}, caption, marked ? " The dashed line is its deadline." : ""),
  );
}
