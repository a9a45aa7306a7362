// Starting the page and wiring its parts together.

import { currentAddress, readAddress } from "./address.js";
import { clearPins, loadCharts, pin } from "./chart.js";
import { byId, toast } from "./dom.js";
import { wireDownloads, wireImports } from "./files.js";
import { fetchJson } from "./http.js";
import { wirePlan } from "./plan.js";
import { Session } from "./session.js";

const setup = await fetchJson("page/setup");
const session = new Session(setup.sections);

function startFrom(keys, about = "") {
  session.load(keys);
  byId("origin").textContent = about;
}

const presets = byId("preset");
presets.append(...setup.presets.map(({ name }) => new Option(name)));
presets.addEventListener("change", () => {
  const { name, keys, about } = setup.presets.find((preset) => preset.name === presets.value);
  startFrom(keys, about);
  presets.value = name;
});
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
wirePlan(session, setup.sections);
loadCharts(setup.map_styles);

const follow = () => startFrom(readAddress() ?? setup.start);
addEventListener("hashchange", follow);
follow();
