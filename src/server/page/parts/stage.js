// Evidence on the map and the timeline, with a slider that moves both through time.

import { button, html } from "../base/dom.js";
import { length, millis, stamp } from "../base/format.js";
import { term } from "../base/terms.js";
import { MapView } from "../map.js";
import { clamp } from "../map/surface.js";
import { Timeline } from "./timeline.js";

const PLAY_MS = 8000;
/** The slider's steps. An arrow key takes one. */
const STEPS = 500;

export class Stage {
  /** @type {import("./evidence.js").Evidence | undefined} */
  evidence;
  time = 0;
  animation = 0;
  map = new MapView();
  timeline = new Timeline((time) => this.choose(time));
  slider = html("input", { type: "range", max: STEPS, "aria-label": "Time", input: () => this.choose(this.timeAt(this.slider.value / STEPS)) });
  player = button("Play", () => (this.animation ? this.pause() : this.play()));
  reading = html("span", { class: "reading" });
  key = html("span", { class: "legend" },
    html("span", { class: "key key-least" }, term("least", "least possible")), " ",
    html("span", { class: "key key-on-lines" }, term("lines", "on straight lines")), " ",
    html("span", { class: "key key-within" }, "meeting distance"));
  history = html("div", { class: "history", hidden: true },
    this.timeline.element, html("div", { class: "player" }, this.player, this.slider), html("p", { class: "caption" }, this.reading, this.key));
  element = html("div", { class: "stage" }, this.map.element, this.history);

  /** The first evidence opens at its witness. Later evidence keeps the chosen time. @param {import("./evidence.js").Evidence} evidence */
  show(evidence) {
    const time = this.evidence ? this.time : millis(evidence.witnesses[0]?.time ?? evidence.from);
    this.evidence = evidence;
    this.history.hidden = false;
    this.key.hidden = evidence.samples.length === 0;
    this.timeline.show(evidence);
    this.moveTo(clamp(time, evidence.from, evidence.to));
    this.map.show(evidence.scene());
  }

  /** @param {number} share of the way @returns {number} */
  timeAt(share) {
    const { from = 0, to = 0 } = this.evidence ?? {};
    return from + share * (to - from);
  }

  /** @param {number} time */
  choose(time) {
    this.pause();
    this.moveTo(time);
  }

  /** @param {number} time */
  moveTo(time) {
    if (!this.evidence) return;
    const { from, to, answer, meetings, samples, words } = this.evidence;
    const holds = (/** @type {import("../base/format.js").Span} */ { start, end }) => millis(start) <= time && time <= millis(end);
    const around = [samples.findLast((sample) => sample.time <= time), samples.find((sample) => sample.time >= time)];
    // The distance is known only at the samples, so the reading takes the smaller one and says "about".
    const least = Math.min(...around.map((sample) => sample?.least ?? NaN));
    const isKnown = !Number.isNaN(least) && !answer.uncovered.some(holds);
    const isPossible = [...meetings, ...(answer.meetings ?? [])].some(holds) || (isKnown && least <= answer.within_m);
    const state = isPossible ? words.now : isKnown ? `at least about ${length(least)} ${words.apart}` : `this evidence does not cover ${words.whom}`;
    this.time = time;
    this.reading.textContent = `${stamp(time)} UTC: ${state}`;
    this.reading.classList.toggle("meet", isPossible);
    this.slider.value = (STEPS * (time - from)) / Math.max(to - from, 1);
    this.slider.setAttribute("aria-valuetext", this.reading.textContent);
    this.timeline.moveTo(time, this.evidence.leadAt(time)?.lag);
    this.map.showMoment(this.evidence.moment(time));
  }

  pause() {
    cancelAnimationFrame(this.animation);
    this.animation = 0;
    this.player.textContent = "Play";
  }

  play() {
    const began = performance.now();
    const frame = () => {
      const share = Math.min((performance.now() - began) / PLAY_MS, 1);
      this.moveTo(this.timeAt(share));
      if (share < 1 && this.element.isConnected) this.animation = requestAnimationFrame(frame);
      else this.pause();
    };
    this.player.textContent = "Pause";
    frame();
  }
}
