// A cell's flows as a small table, and the keys of each direction. The session holds them as JSON.

import { button, byId, heading, line, make } from "./dom.js";
import { readPairs, writePairs } from "./pairs.js";

const COLUMNS = {
  name: "Name",
  devices: "Devices",
  direction: "Direction",
  packet_bytes: "Bytes",
  period_ms: "Every (ms)",
  deadline_ms: "Deadline (ms)",
  max_violation: "May be late",
};
const VERDICTS = { met: "met", missed: "missed", unproven: "not shown" };

const isTable = (value) => value && typeof value === "object" && !Array.isArray(value);

/** A table of the session. One that is malformed is shown as empty, beside the server's refusal. */
function decoded(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

export const flowsOf = (session) => [decoded(session.keys.flow)].flat().filter(isTable);

/** A word without a value is sent as empty text, so that it is refused and not dropped. */
const typed = (text) =>
  Object.fromEntries(Object.entries(readPairs(text)).map(([name, value]) => [name, value ?? ""]));

function show(input, text, placeholder = input.placeholder) {
  if (input !== document.activeElement) input.value = text;
  input.placeholder = placeholder;
}

export function wireFlows(session) {
  const body = make("tbody");
  const save = (flows) => session.overlay({ flow: flows.length ? JSON.stringify(flows) : null });
  const edit = (index, change) =>
    save(flowsOf(session).map((f, n) => (n === index ? change(f) : f)));
  const only = (flow, wanted) =>
    Object.fromEntries(Object.entries(flow).filter(([name]) => name in COLUMNS === wanted));

  function row(index) {
    const field = (name, label, change) => {
      const input = make("input", {
        type: "text",
        class: `of-${name}`,
        "aria-label": `${label} of flow ${index + 1}`,
        autocomplete: "off",
        spellcheck: "false",
      });
      input.addEventListener("change", () =>
        edit(index, (flow) => change(flow, input.value.trim())),
      );
      return input;
    };
    const fields = Object.entries(COLUMNS).map(([name, label]) =>
      field(name, label, (flow, text) => ({ ...flow, [name]: text || undefined })),
    );
    const more = field("more", "More keys", (flow, text) => ({
      ...only(flow, true),
      ...typed(text),
    }));
    const remove = button("×", () => save(flowsOf(session).toSpliced(index, 1)), {
      "aria-label": `Remove flow ${index + 1}`,
    });
    return line([fields[0], make("span", { class: "verdict" }), ...fields.slice(1), more, remove]);
  }

  function refresh() {
    const flows = flowsOf(session);
    byId("flows-card").hidden = !(session.keys.bandwidth_mhz || flows.length);
    byId("no-flows").hidden = flows.length > 0;
    byId("flows").hidden = !flows.length;
    while (body.rows.length > flows.length) body.deleteRow(-1);
    while (body.rows.length < flows.length) body.append(row(body.rows.length));
    for (const [index, flow] of flows.entries()) {
      const find = (selector) => body.rows[index].querySelector(selector);
      for (const name in COLUMNS) {
        show(find(`.of-${name}`), flow[name] ?? "", session.flows[flow.name]?.[name] ?? "");
      }
      show(find(".of-more"), (find(".of-more").title = writePairs(only(flow, false))));
      const { figure = "…", verdict } =
        session.answer?.flows.find(({ name }) => name === flow.name) ?? {};
      find(".verdict").textContent = verdict ? `${figure}, ${VERDICTS[verdict]}` : figure;
      find(".verdict").dataset.verdict = verdict ?? "";
    }
    for (const way of ["uplink", "downlink"]) {
      show(byId(`table-${way}`), writePairs(decoded(session.keys[way]) ?? {}));
    }
    for (const select of document.querySelectorAll("[data-flows]")) {
      const chosen = select.value;
      select.replaceChildren(
        ...flows.map(({ name }) => new Option(name, name, false, name === chosen)),
      );
      select.hidden = flows.length < 2;
    }
  }

  const [name, ...rest] = Object.values(COLUMNS);
  byId("flows").append(heading([name, "Share late", ...rest, "More keys", ""]), body);
  byId("add-flow").addEventListener("click", () => {
    const flows = flowsOf(session);
    let number = flows.length + 1;
    while (flows.some((flow) => flow.name === `flow${number}`)) number += 1;
    save([...flows, { name: `flow${number}` }]);
    body.lastChild.querySelector("input").select();
  });
  for (const way of ["uplink", "downlink"]) {
    byId(`table-${way}`).addEventListener("change", ({ target }) => {
      const gone = Object.keys(decoded(session.given[way]) ?? {}).map((key) => [key, null]);
      const keys = { ...Object.fromEntries(gone), ...typed(target.value) };
      session.overlay({ [way]: target.value.trim() ? JSON.stringify(keys) : null });
    });
  }
  for (const event of ["change", "update"]) session.addEventListener(event, refresh);
}
