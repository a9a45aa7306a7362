// Starting the page and wiring its parts together.

import { currentAddress, readAddress } from "./address.js";
import { clearPins, loadCharts, pin } from "./chart.js";
import { wireCompare } from "./compare.js";
import { byId, toast } from "./dom.js";
import { wireDownloads, wireImports } from "./files.js";
import { wireFlows } from "./flows.js";
import { fetchJson } from "./http.js";
import { wirePlan } from "./plan.js";
import { wireQuestions } from "./questions.js";
import { Session } from "./session.js";
import { wireTune } from "./tune.js";

const setup = await fetchJson("page/setup");
const session = new Session(setup.sections);

function startFrom(keys, about = "") {
  session.load(keys);
  byId("origin").textContent = about;
}

const presets = byId("preset");
presets.append(...setup.presets.map(({ name }) => new Option(name)));
function choosePreset(name) {
  const { keys, about } = setup.presets.find((preset) => preset.name === name);
  startFrom(keys, about);
  presets.value = name;
}
presets.addEventListener("change", () => choosePreset(presets.value));
session.addEventListener("change", () => (presets.value = ""));

byId("version").textContent = setup.version;
byId("reset").addEventListener("click", () => startFrom({}));
byId("skip").addEventListener("click", () => byId("answer").focus());
byId("pin").addEventListener("click", pin);
byId("unpin").addEventListener("click", clearPins);
byId("share").addEventListener("click", async () => {
  const address = currentAddress();
  try {
    await navigator.clipboard.writeText(address);
    toast("The link to this scenario is copied.");
  } catch {
    toast("Copy the link from the address bar: it holds this scenario.");
  }
});
wireDownloads(session);
wireImports(session);
wireFlows(session);
wirePlan(session);
wireTune(session);
wireCompare(session);
loadCharts(setup.map_styles);

const follow = () => startFrom(readAddress() ?? setup.start);
addEventListener("hashchange", follow);
follow();
wireQuestions(session, choosePreset);

// On a phone the curve stays under the answer for as long as the form is in view.
const root = document.documentElement;
new ResizeObserver(() =>
  root.style.setProperty("--answer-height", `${byId("answer").offsetHeight}px`),
).observe(byId("answer"));
new IntersectionObserver((seen) => root.classList.toggle("editing", seen.at(-1).isIntersecting), {
  rootMargin: "-45% 0px 0px 0px",
}).observe(document.querySelector("aside"));
