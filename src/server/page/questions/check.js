// The alibi query: could some objects have met, or could one have come to where another had been?

import { get } from "../base/api.js";
import { joined } from "../base/dom.js";
import { counted, lasting, length, moment, speed } from "../base/format.js";
import { SIDES, named, objectLink } from "../base/names.js";
import { recordsOf } from "../parts/evidence.js";
import { whoWasFirst } from "../parts/story.js";
import { TIMES, drawnAnswer, when } from "./answer.js";

/** @typedef {import("../base/dom.js").Content} Content */

/** The route's parameters for the third to the eighth object. */
const FURTHER = ["c", "d", "e", "f", "g", "h"];
const OBJECT = { example: "An id, or type a name and pick", isObject: true };

/** @param {any} answer @returns {Content} */
function story(answer) {
  const { verdict, objects, from, to, within_m, delay_s, meetings, closest, speed_to_meet_m_s } = answer;
  const [all, isGroup] = [joined(objects.map((/** @type {string} */ id, /** @type {number} */ at) => named(id, SIDES[at])), ", ", " and "), objects.length > 2];
  const deed = isGroup ? `all have been within ${length(within_m / 2)} of one point at once`
    : delay_s > 0 ? `have come within ${length(within_m)} of where the other was up to ${lasting(delay_s)} before,`
    : `have come within ${length(within_m)} of each other`;
  const claim = {
    possible: [all, ` could ${deed} ${when(answer)}`, meetings.length > 1 && `, in ${counted(meetings.length, "separate span")}`, "."],
    alibi: [all, ` could not ${deed} ${when(answer)}.`],
    unknown: [`The fixes do not cover ${isGroup ? "all of" : "both"} `, all, ` ${from === to ? "" : "for all the time "}${when(answer)}, so this is no alibi.`],
  }[/** @type {string} */ (verdict)];
  const [best] = /** @type {any[]} */ (meetings).toSorted((a, b) => b.priority - a.priority);
  const nearest = isGroup ? "narrowest circle around them all is" : "closest that they could have come is";
  return [
    claim,
    best?.first && [" ", whoWasFirst(best, objects)],
    verdict !== "possible" && closest &&
      ` ${verdict === "unknown" ? `While ${isGroup ? "all" : "both"} are covered, the` : "The"} ${nearest} ${length(closest.distance_m)}${isGroup ? " across" : ""}, on ${moment(closest.witness.time)}.`,
    speed_to_meet_m_s && ` To meet, they would have had to go at ${speed(speed_to_meet_m_s)}.`,
  ];
}

/** @type {import("../views/ask.js").Question} */
export const check = {
  title: "Could they have met?",
  help: "The answer is possible, alibi or unknown, whatever the rules' thresholds. Without times, it is about all the fixes that are held. Times are UTC.",
  fields: [
    { name: "a", label: "One object", isRequired: true, ...OBJECT },
    { name: "b", label: "Another", isRequired: true, ...OBJECT },
    ...FURTHER.map((name, at) => ({ name, label: `Object ${at + 3}`, isFurther: true, ...OBJECT })),
    ...TIMES,
    { name: "within", label: "Meeting distance", example: "500m" },
    { name: "delay", label: "Or one came later, by up to", example: "2h, for two objects only" },
  ],
  async answer({ a, b, from, to, at, within, delay, ...rest }) {
    const others = FURTHER.map((name) => rest[name]).filter(Boolean);
    const ids = [a, b, ...others];
    const [evidence, records] = await Promise.all([get("v1/check", { a, b, with: others, from, to, at, within, delay, format: "geojson" }), recordsOf(ids)]);
    return drawnAnswer(evidence, records, { title: joined(ids.map((id, side) => objectLink(id, SIDES[side])), ", ", " and "), story: story(evidence.answer) });
  },
};
