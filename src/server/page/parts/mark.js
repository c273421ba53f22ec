// Confirms or dismisses an encounter, with a note.

import { send, status } from "../base/api.js";
import { button, fill, html } from "../base/dom.js";
import { stamp } from "../base/format.js";

export class MarkForm {
  /** The note as it is stored. A refresh leaves the box alone once it differs from this. */
  stored = "";
  note = html("textarea", { name: "note", rows: 1, maxlength: 2000, placeholder: "Note, which is saved when you confirm or dismiss", "aria-label": "Note" });
  outcome = html("p", { class: "outcome", role: "status" });
  verdicts = { confirmed: button("Confirm", () => this.save("confirmed")), dismissed: button("Dismiss", () => this.save("dismissed")) };
  clear = button("Unmark", () => this.save());
  element = html("div", { class: "marking", hidden: true }, this.note, Object.values(this.verdicts), this.clear, this.outcome);
  hasFailed = false;

  /** @param {string} id of the encounter */
  constructor(id) {
    this.path = `v1/encounters/${encodeURIComponent(id)}/mark`;
  }

  /** @param {{verdict: string, note: string, time: string}} [mark] */
  show(mark) {
    if (this.note.value === this.stored) this.note.value = mark?.note ?? "";
    this.stored = mark?.note ?? "";
    this.element.hidden = false;
    this.clear.hidden = !mark;
    for (const [verdict, choice] of Object.entries(this.verdicts)) choice.setAttribute("aria-pressed", String(verdict === mark?.verdict));
    const fleeting = status.marks_kept_in === "memory" ? " Marks are lost when this monitor stops." : "";
    const words = mark ? `Marked as ${mark.verdict} at ${stamp(mark.time)} UTC.${fleeting}` : "";
    if (!this.hasFailed && this.outcome.textContent !== words) fill(this.outcome, words);
  }

  /** @param {string} [verdict] none removes the mark */
  async save(verdict) {
    try {
      const mark = await (verdict ? send("PUT", this.path, { verdict, note: this.note.value }) : send("DELETE", this.path));
      this.hasFailed = false;
      this.show(mark ?? undefined);
      dispatchEvent(new Event("stale"));
    } catch (error) {
      this.hasFailed = true;
      fill(this.outcome, html("span", { class: "ill" }, `The mark was not saved: ${/** @type {Error} */ (error).message}.`));
    }
  }
}
