// One computation at a time, with a progress bar and a stop button. A new one cancels the old.

import { stream } from "./http.js";

const QUIET_MS = 400;

export class Task {
  #control = null;

  constructor(panel) {
    [this.bar, this.label, this.button] = panel.children;
    this.panel = panel;
    this.button.addEventListener("click", () => this.#control?.abort("stopped"));
  }

  cancel() {
    this.#control?.abort();
    this.#control = null;
    this.panel.hidden = true;
  }

  /** The result, or null if the task was cancelled. Stopping it by the button is an error. */
  async run(path, body, onState, doing = "Computing") {
    this.#control?.abort();
    const control = (this.#control = new AbortController());
    const reveal = setTimeout(() => (this.panel.hidden &&= control.signal.aborted), QUIET_MS);
    this.bar.removeAttribute("value");
    this.label.textContent = doing;
    try {
      return await stream(path, body, control.signal, ({ state, progress, notice }) => {
        if (state) onState(state);
        if (notice) this.label.textContent = notice;
        if (progress === undefined) return;
        this.bar.value = progress;
        this.label.textContent = `${doing}: ${Math.floor(100 * progress)}% done`;
      });
    } catch (error) {
      if (this.#control !== control) return null;
      if (!control.signal.aborted) throw error;
      throw Object.assign(new Error("Stopped before there was an answer."), { stopped: true });
    } finally {
      clearTimeout(reveal);
      if (this.#control === control) this.cancel();
    }
  }
}
