// What the answers to all questions share.

import { html, joined, warning } from "../base/dom.js";
import { count, duration, lasting, moment, period, place, pointOf, stamp } from "../base/format.js";
import { SIDES, named } from "../base/names.js";
import { term } from "../base/terms.js";
import { Evidence } from "../parts/evidence.js";
import { Stage } from "../parts/stage.js";

/** @typedef {import("../base/dom.js").Content} Content */

const MOST_LISTED = 20;

/** @type {import("../views/ask.js").Field[]} */
export const TIMES = [
  { name: "from", label: "From", example: "2025-01-31T08:00" },
  { name: "to", label: "To", example: "2025-01-31T12:00" },
  { name: "at", label: "Or at one moment", example: "2025-01-31T09:30" },
];

/** The time that was asked about. @param {{from: string, to: string}} answer @returns {string} */
export const when = ({ from, to }) => (from === to ? `at ${stamp(from)} UTC` : `between ${moment(from)} and ${moment(to, from)} UTC`);

/** @param {string} verdict @param {string} [words] @returns {HTMLElement} */
export const badge = (verdict, words = verdict) => html("span", { class: `verdict ${verdict}` }, words);

/** @param {Content} title @param {any[]} items @param {(item: any) => Content} row @returns {Content} */
const listed = (title, items, row) => items.length > 0 && html("div", {},
  html("h3", {}, title, items.length > MOST_LISTED && ` (the first ${MOST_LISTED} of ${count(items.length)})`),
  html("ul", {}, items.slice(0, MOST_LISTED).map((item) => html("li", {}, row(item)))));

/** One verdict in words, on the map and the timeline, and as lists.
 * @param {any} evidence @param {any[]} records of its objects
 * @param {{title: Content, story: Content, actions?: Content, isVisit?: boolean}} words @returns {Content} */
export function drawnAnswer(evidence, records, { title, story, actions, isVisit }) {
  const [{ answer }, stage] = [evidence, new Stage()];
  const who = (/** @type {string} */ id) => named(id, SIDES[answer.objects.indexOf(id)]);
  const hasPicture = evidence.features.length > 0;
  if (hasPicture) stage.show(new Evidence(evidence, records));
  return [
    html("div", { class: "heading" }, html("h2", {}, badge(answer.verdict), " ", title), actions && html("div", { class: "actions" }, actions)),
    html("p", { class: "story" }, story,
      answer.coarse && [" The answer is ", term("coarse"), "."],
      answer.speed_exceeded && [" It leans on ", term("doubtful", "fixes that break the speed limit"), "."]),
    answer.objects.map((/** @type {string} */ id, /** @type {number} */ at) => !records[at] && warning("No fix of ", html("bdi", {}, id), " is held here. Check the id.")),
    evidence.partial && warning("This answer is partial: another instance may hold fixes that it lacks."),
    hasPicture && stage.element,
    html("div", { class: "related columns" },
      listed(isVisit ? "Possible visits" : "Possible meetings", answer.meetings, (meeting) => joined([
        period(meeting),
        meeting.grade,
        meeting.place && ["at ", html("bdi", {}, meeting.place)],
        `near ${place(pointOf(meeting.witness))}`,
        meeting.first && [`${lasting(meeting.delay_s)} after `, who(meeting.first)],
      ], ", ")),
      listed(term("uncovered", "Not covered"), answer.uncovered, (span) => [who(span.object), `, ${period(span)} (${duration(span)})`])),
  ];
}
