// The scenario on the page, and keeping its answer up to date.
//
// `given` holds the keys that the server last accepted, and `changes` the edits since. The server
// applies the one to the other, so the rules about rival keys live only there.

import { writeAddress } from "./address.js";
import { showAnswer, showProblem, showStale } from "./answer.js";
import { byId, toast } from "./dom.js";
import { Form } from "./form.js";
import { Task } from "./task.js";

// A slider's next value waits this long for the answer under way before it cancels it.
const PATIENCE_MS = 200;
const TABLES = ["flow", "uplink", "downlink"];

export class Session extends EventTarget {
  given = {};
  changes = {};
  values = {};
  flows = {};
  imported = [];
  toml = "";
  answer = null;
  #task = new Task(byId("working"));
  #edition = 0;
  #holding = null;
  #settings;

  constructor(sections) {
    super();
    this.#settings = sections
      .find(({ title }) => title === "method")
      .fields.map(({ name }) => name);
    this.form = new Form(sections, (name, text) => this.#edit({ [name]: text }));
  }

  /** The keys as the form shows them. */
  get keys() {
    const entries = Object.entries({ ...this.given, ...this.changes });
    return Object.fromEntries(entries.filter(([, text]) => text !== null));
  }

  /** Those of them that say how to compute. */
  get settings() {
    const entries = Object.entries(this.keys);
    return Object.fromEntries(entries.filter(([name]) => this.#settings.includes(name)));
  }

  /** Start anew from these keys, and from the files that they were imported from. */
  load(keys, imported = []) {
    this.imported = imported;
    this.#task.cancel();
    this.form.clear();
    [this.given, this.changes] = [{}, { ...keys }];
    this.#changed();
  }

  /** Change some keys on the user's behalf. */
  overlay(changes) {
    this.form.clear();
    this.#edit(changes);
  }

  #edit(changes) {
    // A key from a link that has no field was refused, and nothing else could remove it.
    const kept = Object.entries(this.changes).filter(
      ([name]) => this.form.fields.has(name) || TABLES.includes(name),
    );
    this.changes = { ...Object.fromEntries(kept), ...changes };
    this.#changed();
  }

  #changed() {
    this.#edition += 1;
    this.answer = null;
    showStale();
    this.#show();
    this.dispatchEvent(new Event("change"));
    if (!this.#holding) this.#ask();
  }

  #show() {
    this.form.show(this.keys, this.values);
    byId("save-toml").disabled = Object.keys(this.changes).length > 0;
    writeAddress(this.keys);
  }

  async #ask() {
    const edition = this.#edition;
    const current = () => edition === this.#edition;
    const release = () => {
      if (this.#holding !== timer) return;
      clearTimeout(timer);
      this.#holding = null;
      if (!current()) this.#ask();
    };
    const timer = (this.#holding = setTimeout(release, PATIENCE_MS));
    const sent = { given: this.given, changes: this.changes };
    let values;
    const onState = (state) => {
      values = state.values;
      if (current()) this.#accept(state);
    };
    const show = (view) => {
      if (current()) this.answer = { ...view, values };
      showAnswer({ ...view, values }, current(), (changes) => this.overlay(changes));
      this.dispatchEvent(new Event("update"));
    };
    try {
      let view = await this.#task.run("page/answer", { ...sent, first_look: true }, onState);
      if (view) show(view);
      // A cell's first figure comes within a second or two, and stands while a better one is made.
      if (!view?.first_look || !current()) return;
      view = await this.#task.run("page/answer", sent, () => {}, "Refining");
      if (view) show(view);
    } catch (error) {
      if (!current() || (this.answer && error.stopped)) return;
      this.form.showError(error);
      showProblem(error.message);
    } finally {
      release();
    }
  }

  #accept({ given, values, flows, toml }) {
    const displaced = Object.keys(this.keys).filter((name) => !(name in given));
    if (displaced.length) toast(`Unset to make way: ${displaced.join(", ")}`);
    Object.assign(this, { given, values, flows, toml, changes: {} });
    this.form.showError(null);
    this.#show();
    this.dispatchEvent(new Event("update"));
  }
}
