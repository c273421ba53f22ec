// The alibi query: could two objects have met?

import { get } from "../base/api.js";
import { html, joined, warning } from "../base/dom.js";
import { count, counted, duration, length, moment, period, place, pointOf, speed, stamp } from "../base/format.js";
import { SIDES, named, objectLink } from "../base/names.js";
import { term } from "../base/terms.js";
import { Evidence, recordsOf } from "../parts/evidence.js";
import { Stage } from "../parts/stage.js";

/** @typedef {import("../base/dom.js").Content} Content */

const MOST_LISTED = 20;

/** @param {any} answer @returns {Content} */
function story({ verdict, objects, from, to, within_m, meetings, closest, speed_to_meet_m_s, coarse, speed_exceeded }) {
  const both = joined(objects.map((/** @type {string} */ id, /** @type {number} */ at) => named(id, SIDES[at])), " and ");
  const when = from === to ? `at ${stamp(from)} UTC` : `between ${moment(from)} and ${moment(to, from)} UTC`;
  const claim = {
    possible: [both, ` could have come within ${length(within_m)} of each other ${when}`, meetings.length > 1 && `, in ${counted(meetings.length, "separate span")}`, "."],
    alibi: [both, ` could not have come within ${length(within_m)} of each other ${when}.`],
    unknown: ["The fixes do not cover both ", both, ` ${from === to ? "" : "for all the time "}${when}, so this is no alibi.`],
  }[/** @type {string} */ (verdict)];
  return [
    claim,
    verdict !== "possible" && closest && ` ${verdict === "unknown" ? "While both are covered, the" : "The"} closest that they could have come is ${length(closest.distance_m)}, on ${moment(closest.witness.time)}.`,
    speed_to_meet_m_s && ` To meet, they would have had to go at ${speed(speed_to_meet_m_s)}.`,
    coarse && [" The answer is ", term("coarse"), "."],
    speed_exceeded && [" It leans on ", term("doubtful", "fixes that break the speed limit"), "."],
  ];
}

/** @param {Content} title @param {any[]} items @param {(item: any) => Content} row @returns {Content} */
const listed = (title, items, row) => items.length > 0 && html("div", {},
  html("h3", {}, title, items.length > MOST_LISTED && ` (the first ${MOST_LISTED} of ${count(items.length)})`),
  html("ul", {}, items.slice(0, MOST_LISTED).map((item) => html("li", {}, row(item)))));

/** @type {import("../views/ask.js").Question} */
export const check = {
  title: "Could these two have met?",
  help: "The answer is possible, alibi or unknown, whatever the rules' thresholds. Without times, it is about all the fixes that are held. Times are UTC.",
  fields: [
    { name: "a", label: "One object", example: "An id, or type a name and pick", isRequired: true, isObject: true },
    { name: "b", label: "The other", example: "An id, or type a name and pick", isRequired: true, isObject: true },
    { name: "from", label: "From", example: "2025-01-31T08:00" },
    { name: "to", label: "To", example: "2025-01-31T12:00" },
    { name: "at", label: "Or at one moment", example: "2025-01-31T09:30" },
    { name: "within", label: "Meeting distance", example: "500m" },
  ],
  async answer(values) {
    const ids = [values.a, values.b];
    const [evidence, records] = await Promise.all([get("v1/check", { ...values, format: "geojson" }), recordsOf(ids)]);
    const [{ answer }, stage] = [evidence, new Stage()];
    const hasPicture = evidence.features.length > 0;
    if (hasPicture) stage.show(new Evidence(evidence, records));
    return [
      html("div", { class: "heading" }, html("h2", {}, html("span", { class: `verdict ${answer.verdict}` }, answer.verdict), " ", joined(ids.map((id, at) => objectLink(id, SIDES[at])), " and "))),
      html("p", { class: "story" }, story(answer)),
      ids.map((id, at) => !records[at] && warning("No fix of ", html("bdi", {}, id), " is held here. Check the id.")),
      evidence.partial && warning("This answer is partial: another instance may hold one of the two."),
      hasPicture && stage.element,
      html("div", { class: "related columns" },
        listed("Possible meetings", answer.meetings, (meeting) => `${period(meeting)}, ${meeting.grade}, near ${place(pointOf(meeting.witness))}`),
        listed(term("uncovered", "Not covered"), answer.uncovered, (span) => [named(span.object, SIDES[ids.indexOf(span.object)]), `, ${period(span)} (${duration(span)})`])),
    ];
  },
};
