// The choice of questions. Each brings its card to the top, and on an empty form an example.

import { byId } from "./dom.js";

export function wireQuestions(session, choosePreset) {
  const nav = byId("questions");
  const buttons = [...nav.querySelectorAll("button")];
  let example = null; // that which the last question brought, until it is edited

  function ask(chosen) {
    const { card, example: name, goal } = chosen.dataset;
    if (example || !Object.keys(session.keys).length) {
      choosePreset(name);
      example = name;
    }
    nav.classList.add("folded");
    for (const one of buttons) one.setAttribute("aria-pressed", one === chosen);
    if (goal) {
      const options = [...byId("goal").options].map(({ value }) => value);
      byId("goal").value =
        options.find((value) => value.endsWith(".devices") && goal.endsWith("devices")) ?? goal;
    }
    document.querySelector(".chosen")?.classList.remove("chosen");
    if (card === "answer") return byId("answer").focus();
    byId("warnings").after(byId(card));
    byId(card).classList.add("chosen");
    byId(card === "compare" ? "delays" : `run-${card}`).focus();
  }

  for (const one of buttons) one.addEventListener("click", () => ask(one));
  session.addEventListener("change", () => (example = null));
  nav.classList.toggle("folded", Object.keys(session.keys).length > 0);
}
