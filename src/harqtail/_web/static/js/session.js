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

export class Session extends EventTarget {
  given = {};
  changes = {};
  values = {};
  toml = "";
  answer = null;
  #task = new Task(byId("working"));
  #edition = 0;
  #holding = null;

  constructor(sections) {
    super();
    this.form = new Form(sections, (name, text) => this.#edit({ [name]: text }));
  }

  /** The keys as the form shows them. */
  get keys() {
    const entries = Object.entries({ ...this.given, ...this.changes });
    return Object.fromEntries(entries.filter(([, text]) => text !== null));
  }

  /** Start anew from these keys. */
  load(keys) {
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
    const kept = Object.entries(this.changes).filter(([name]) => this.form.fields.has(name));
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
    try {
      const view = await this.#task.run("page/answer", sent, (state) => {
        values = state.values;
        if (current()) this.#accept(state);
      });
      if (!view) return;
      if (current()) this.answer = { ...view, values };
      showAnswer({ ...view, values }, current());
    } catch (error) {
      if (!current()) return;
      this.form.showError(error);
      showProblem(error.message);
    } finally {
      release();
    }
  }

  #accept({ given, values, toml }) {
    const displaced = Object.keys(this.keys).filter((name) => !(name in given));
    if (displaced.length) toast(`Unset to make way: ${displaced.join(", ")}`);
    Object.assign(this, { given, values, toml, changes: {} });
    this.form.showError(null);
    this.#show();
  }
}
