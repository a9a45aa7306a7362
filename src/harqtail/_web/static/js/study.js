// A card that asks the server one long question about the scenario, and shows what comes back.

import { byId, make } from "./dom.js";
import { Task } from "./task.js";

/** Returns what runs the study. `describe` gets the answer, and what takes a setting over. */
export function wireStudy(session, { name, panel, request, describe }) {
  const task = new Task(byId(panel));
  const result = byId(`${name}-result`);
  let applying = false;

  function apply(keys) {
    applying = true;
    session.load({ ...keys, ...session.settings });
    applying = false;
  }

  async function run() {
    result.replaceChildren();
    try {
      const found = await task.run(`page/${name}`, request());
      if (found) result.replaceChildren(...describe(found, apply).flat().filter(Boolean));
    } catch (error) {
      result.replaceChildren(make("p", { class: "error" }, error.message));
    }
  }

  byId(`run-${name}`).addEventListener("click", run);
  session.addEventListener("change", () => {
    if (applying) return;
    task.cancel(); // an answer holds only for the scenario that it was made for
    result.replaceChildren();
  });
  return run;
}

export const outcome = (text, good) =>
  make("p", { class: good ? "outcome feasible" : "outcome" }, text);
