// Objects' fixes and silences over time, and below them the distance.

import { fill, svg } from "../base/dom.js";
import { clock, day, duration, length, millis, period, stamp } from "../base/format.js";
import { nameOf } from "../base/names.js";
import { shortened } from "../map/pins.js";
import { clamp } from "../map/surface.js";

/** @typedef {import("../base/format.js").Span} Span */
/**
 * @typedef {object} History
 * @property {number} from
 * @property {number} to
 * @property {import("./evidence.js").Actor[]} actors
 * @property {Span[]} meetings
 * @property {{time: number, least: number, onLines: number}[]} [samples]
 * @property {{within_m: number}} [answer]
 * @property {{could: string}} [words]
 */

const [ROW, CHART, AXIS, RIGHT] = [19, 76, 18, 8];
/** The steps between the ticks of the time axis, in seconds. */
const STEPS = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400, 172_800, 604_800];

export class Timeline {
  element = svg("svg", { class: "timeline", role: "img", "aria-label": "Fixes, silences and possible meetings over time" });
  cursor = svg("path", { class: "cursor" });
  earlier = svg("path", { class: "earlier" });
  lag = 0;
  /** @type {History | undefined} */
  history;
  /** @type {number | undefined} */
  time;
  left = 0;
  width = 0;
  bottom = 0;

  /** @param {(time: number) => void} choose is told of a time that is clicked or dragged to */
  constructor(choose) {
    new ResizeObserver(() => this.element.clientWidth !== this.width && requestAnimationFrame(() => this.draw())).observe(this.element);
    const point = (/** @type {PointerEvent} */ { buttons, clientX }) => {
      if (!buttons || !this.history) return;
      const share = (clientX - this.element.getBoundingClientRect().left - this.left) / (this.width - this.left - RIGHT);
      choose(this.history.from + clamp(share, 0, 1) * (this.history.to - this.history.from));
    };
    for (const type of ["pointerdown", "pointermove"]) this.element.addEventListener(type, point);
  }

  /** @param {History} history */
  show(history) {
    this.history = history;
    this.draw();
  }

  /** @param {number} time @param {number} lag A second, dashed cursor is so many milliseconds earlier. */
  moveTo(time, lag = 0) {
    [this.time, this.lag] = [time, lag];
    this.earlier.setAttribute("d", lag > 0 && time - lag >= (this.history?.from ?? 0) ? `M${this.x(time - lag)} 0V${this.bottom}` : "");
    this.cursor.setAttribute("d", `M${this.x(time)} 0V${this.bottom}`);
  }

  /** @param {string | number} time @returns {number} */
  x(time) {
    const { from = 0, to = 0 } = this.history ?? {};
    return Math.round(this.left + clamp((millis(time) - from) / Math.max(to - from, 1), 0, 1) * (this.width - this.left - RIGHT));
  }

  /** A span on one row, with words if they fit. @param {Span} span @param {number} top @param {string} kind @param {string} words */
  bar(span, top, kind, words) {
    const { from = 0, to = 0 } = this.history ?? {};
    const [x, width, text] = [this.x(span.start), Math.max(2, this.x(span.end) - this.x(span.start)), `${words} ${duration(span)}`];
    return millis(span.end) >= from && millis(span.start) <= to && svg("g", { class: `bar ${kind}` },
      svg("title", {}, `${text}, ${period(span)}`),
      svg("rect", { x, y: top + 2, width, height: ROW - 4, rx: 2 }),
      width > 6.5 * text.length && svg("text", { x: x + 6, y: top + 13.5 }, text));
  }

  /** @param {History} history */
  timeAxis({ from, to }) {
    const wanted = ((to - from) / 1000) * (64 / (this.width - this.left));
    const step = 1000 * (STEPS.find((seconds) => seconds >= wanted) ?? 604_800 * Math.ceil(wanted / 604_800));
    const ticks = Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 }, (_, at) => (Math.ceil(from / step) + at) * step);
    const words = (/** @type {number} */ time) => (time % 86_400_000 === 0 ? day(time) : step < 60_000 ? stamp(time).slice(11) : clock(time));
    return svg("g", { class: "axis" },
      svg("text", { x: 0, y: this.bottom + 14 }, this.left > 100 ? `UTC, from ${day(from)}` : "UTC"),
      ticks.map((time) => [
        svg("path", { d: `M${this.x(time)} 0V${this.bottom + 3}` }),
        svg("text", { class: "middle", x: Math.min(this.x(time), this.width - 20), y: this.bottom + 14 }, words(time)),
      ]));
  }

  /** The scale is logarithmic, since the meeting distance may be a thousandth of the largest. @param {History} history */
  chart({ samples = [], answer, actors }) {
    const within = answer?.within_m ?? 0;
    const [unit, most] = [Math.max(within, 10) / 2, Math.max(10, 2 * within, ...samples.map(({ onLines }) => onLines))];
    const y = (/** @type {number} */ metres) => Math.round(this.bottom - 2 - ((CHART - 12) * Math.log1p(metres / unit)) / Math.log1p(most / unit));
    const ticks = [0];
    for (const metres of [within, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, most]) if (metres <= most && ticks.every((tick) => Math.abs(y(tick) - y(metres)) >= 12)) ticks.push(metres);
    const gaps = actors.flatMap(({ uncovered }) => uncovered).map(({ start, end }) => [millis(start), millis(end)]);
    const breaks = samples.map(({ time }, at) => at === 0 || gaps.some(([start, end]) => start < time && end > samples[at - 1].time));
    const curve = (/** @type {"least" | "onLines"} */ key) => samples.map((sample, at) => `${breaks[at] ? "M" : "L"}${this.x(sample.time)} ${y(sample[key])}h0`).join("");
    return [
      svg("g", { class: "axis" },
        this.left > 100 && svg("text", { x: 0, y: this.bottom - CHART / 2 }, "Distance"),
        ticks.map((metres) => [
          svg("path", { d: `M${this.left - 3} ${y(metres)}H${this.width - RIGHT}` }),
          svg("text", { class: "end", x: this.left - 6, y: y(metres) + 3 }, length(metres)),
        ])),
      svg("path", { class: "within", d: `M${this.left} ${y(within)}H${this.width - RIGHT}` }),
      svg("path", { class: "on-lines", d: curve("onLines") }),
      svg("path", { class: "least", d: curve("least") }),
    ];
  }

  draw() {
    const { history, element } = this;
    if (!history || element.clientWidth === 0) return;
    const { from, to, actors, meetings, samples } = history;
    this.width = element.clientWidth;
    this.left = this.width < 500 ? 84 : 140;
    this.bottom = (actors.length + 1) * ROW + (samples?.length ? CHART : 0);
    element.setAttribute("height", this.bottom + AXIS);
    element.setAttribute("viewBox", `0 0 ${this.width} ${this.bottom + AXIS}`);
    const heading = (/** @type {string} */ words, /** @type {number} */ row) => svg("text", { class: "heading", x: 0, y: row * ROW + 14 }, words);
    const rows = actors.map(({ id, side, tracks, context, silences, uncovered }, row) => {
      const times = [...tracks, ...context].flatMap((track) => track.times).filter((time) => from <= time && time <= to);
      return svg("g", { class: side },
        heading(shortened(nameOf(id), Math.floor(this.left / 9)), row),
        silences.map((silence) => this.bar(silence, row * ROW, "silent", "unheard for")),
        uncovered.map((span) => this.bar(span, row * ROW, "uncovered", "not covered for")),
        svg("path", { class: "fixes", d: [...new Set(times.map((time) => `M${this.x(time)} ${row * ROW + 3}v${ROW - 6}`))].join("") }));
    });
    const met = svg("g", { class: "meet" }, heading(history.words?.could ?? "Could meet", actors.length), meetings.map((meeting) => this.bar(meeting, actors.length * ROW, "meeting", "for up to")));
    fill(element, this.timeAxis(history), rows, met, Boolean(samples?.length) && this.chart(history), this.earlier, this.cursor);
    if (this.time !== undefined) this.moveTo(this.time, this.lag);
  }
}
