// Files that come in, by the button or by a drop, and files that are saved.

import { picture } from "./chart.js";
import { byId, items, make, warnings } from "./dom.js";
import { Upload, fetchJson } from "./http.js";

export function wireDownloads(session) {
  byId("save-toml").addEventListener("click", () => saveText("scenario.toml", session.toml));
  byId("save-csv").addEventListener("click", () => {
    const { delay_ms: delays, violation, kind, resolution } = session.answer.chart.curve;
    // Only the level end of an upper limit's curve is one.
    const kindOf = (share) => (kind === "upper limit" && share > resolution ? "estimate" : kind);
    const rows = violation.map((share, index) => `${delays[index]},${share},${kindOf(share)}\n`);
    saveText("curve.csv", `delay_ms,violation,kind\n${rows.join("")}`);
  });
  byId("save-picture").addEventListener("click", async () => save("curve.png", await picture()));
}

const save = (download, href) => make("a", { download, href }).click();

export function saveText(name, text) {
  const href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  save(name, href);
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

let wantedDirection = null;

/** Open the file chooser. Without a direction, the form's holds. */
export function chooseImport(direction = null) {
  wantedDirection = direction;
  byId("files").click();
}

export function wireImports(session) {
  const [input, cover] = [byId("files"), byId("drop")];
  const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
  byId("choose").addEventListener("click", () => chooseImport());
  input.addEventListener("change", () => {
    upload(session, [...input.files], wantedDirection);
    input.value = "";
    wantedDirection = null;
  });
  cover.addEventListener("dragleave", () => (cover.hidden = true));
  addEventListener("dragover", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    cover.hidden = false;
  });
  addEventListener("drop", (event) => {
    if (!carriesFiles(event)) return;
    event.preventDefault();
    cover.hidden = true;
    upload(session, [...event.dataTransfer.files]);
  });
}

let uploading = null;

async function upload(session, files, direction) {
  if (!files.length) return;
  uploading?.abort();
  const { signal } = (uploading = new AbortController());
  const names = files.map((file) => file.name).join(", ");
  const { query, body } = new Upload(files);
  query.set("direction", direction ?? session.given.direction ?? "");
  const origin = byId("origin");
  origin.textContent = `Reading ${names}…`;
  origin.scrollIntoView({ block: "nearest" });
  try {
    const found = await fetchJson(`page/import?${query}`, { method: "POST", body, signal });
    if (found.whole) session.load(found.keys, found.tunable ? files : []);
    else session.overlay(found.keys);
    const notes = Object.entries(found.notes).map(([name, note]) => `${name}: ${note}`);
    origin.replaceChildren(
      make("p", {}, found.whole ? `Read from ${names}.` : `Error counts added from ${names}.`),
      warnings(found.warnings),
      notes.length
        ? make(
            "details",
            {},
            make("summary", {}, "Where each value is from"),
            make("ul", {}, ...items(notes)),
          )
        : "",
    );
  } catch (error) {
    if (!signal.aborted) origin.replaceChildren(make("p", { class: "error" }, error.message));
  }
}
