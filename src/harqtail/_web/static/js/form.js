// The scenario form, built from the server's description of the keys.

import { byId, make } from "./dom.js";

const TYPING_MS = 600;

class Field {
  constructor(spec, onEdit) {
    const { name } = (this.spec = spec);
    const id = `key-${name}`;
    const described = { id, name, "aria-describedby": `${id}-error ${id}-help` };
    this.input = spec.options
      ? make("select", described, new Option("", ""), ...spec.options.map((o) => new Option(o)))
      : make("input", { ...described, type: "text", autocomplete: "off", spellcheck: "false" });
    this.input.readOnly = spec.file;
    this.error = make("p", { id: `${id}-error`, class: "error" });
    const help = make("p", { id: `${id}-help`, class: "help", hidden: "" }, spec.help);
    const explain = make(
      "button",
      { class: "explain", "aria-label": `About ${name}`, "aria-expanded": "false" },
      "?",
    );
    const unset = make(
      "button",
      { class: "unset", title: "Unset", "aria-label": `Unset ${name}` },
      "×",
    );
    this.words = spec.unit ? `${spec.label} (${spec.unit})` : spec.label;
    const label = make("label", { for: id, title: spec.help }, this.words, make("code", {}, name));
    this.element = make(
      "div",
      { class: "field" },
      make("span", { class: "name" }, label, explain),
      this.input,
      unset,
    );
    if (spec.stops.length) this.element.append(this.#slider());
    this.element.append(this.error, help);

    this.commit = () => {
      this.forgetTyping();
      const text = this.input.value.trim();
      if (text !== this.text) onEdit(name, (this.text = text) || null);
    };
    this.input.addEventListener("change", this.commit);
    this.input.addEventListener("input", () => {
      this.forgetTyping();
      this.typing = setTimeout(this.commit, TYPING_MS);
    });
    explain.addEventListener("click", () => {
      help.hidden = !help.hidden;
      explain.setAttribute("aria-expanded", !help.hidden);
    });
    unset.addEventListener("click", () => {
      this.input.value = "";
      this.commit();
      this.input.focus();
    });
  }

  #slider() {
    const { name, stops } = this.spec;
    const span = { min: 0, max: stops.length - 1 };
    this.slider = make("input", {
      type: "range",
      id: `slider-${name}`,
      "aria-label": `${this.words}, ${name}`,
      ...span,
    });
    this.slider.addEventListener("input", () => {
      this.input.value = stops[this.slider.value];
      this.commit();
    });
    return this.slider;
  }

  forgetTyping() {
    clearTimeout(this.typing);
    this.typing = null;
  }

  /** Show the text that the user set, if any, and else the value in effect. */
  show(text = "", inEffect = "") {
    if (this.typing) return;
    const writing =
      this.input === document.activeElement && text && this.text && !this.spec.options;
    if (!writing) this.input.value = this.text = text;
    const fallback = inEffect || (this.spec.file ? "command line" : "unset");
    if (this.spec.options) this.input.options[0].text = text ? "(unset)" : fallback;
    else this.input.placeholder = text ? "" : fallback;
    this.element.classList.toggle("set", Boolean(text));
    this.element.classList.toggle("idle", !text && !inEffect);
    if (this.slider) {
      this.slider.value = nearest(this.spec.stops, text || inEffect);
      this.slider.setAttribute("aria-valuetext", `${text || fallback} ${this.spec.unit}`.trim());
    }
  }
}

/** The stop for a value: the first that reaches it, or the last for a word like "unlimited". */
function nearest(stops, text) {
  const number = (value) =>
    value
      .split("/")
      .map(Number)
      .reduce((top, bottom) => top / bottom);
  const index = stops.findIndex((stop) => number(stop) >= number(text));
  return index < 0 ? stops.length - 1 : index;
}

export class Form {
  fields = new Map();
  #folds = [];

  constructor(sections, onEdit) {
    for (const [index, { label, fields: specs }] of sections.entries()) {
      const fields = specs.map((spec) => new Field(spec, onEdit));
      for (const field of fields) this.fields.set(field.spec.name, field);
      const elements = fields.map((field) => field.element);
      if (index === 0) {
        byId("form").append(...elements);
        continue;
      }
      const count = make("span", { class: "badge" });
      const summary = make("summary", {}, label, count);
      byId("form").append(make("details", {}, summary, ...elements));
      this.#folds.push({ count, fields });
    }
  }

  show(texts, values) {
    for (const [name, field] of this.fields) field.show(texts[name] ?? "", values[name]);
    for (const { count, fields } of this.#folds) {
      const set = fields.filter((field) => texts[field.spec.name]).length;
      count.textContent = set ? `${set} set` : "";
    }
  }

  /** Drop whatever is half typed, since another scenario takes over. */
  clear() {
    for (const field of this.fields.values()) {
      field.forgetTyping();
      field.text = "";
    }
  }

  /** Put a message beside its field, and clear all others. */
  showError(error) {
    for (const [name, field] of this.fields) {
      const atFault = name === error?.key;
      field.error.textContent = atFault ? error.message : "";
      field.input.setAttribute("aria-invalid", atFault);
      if (atFault) field.element.closest("details")?.setAttribute("open", "");
    }
  }
}
