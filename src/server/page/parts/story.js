// An encounter in words: who was unheard, who could have met it where, and why it ranks where it does.

import { html, joined } from "../base/dom.js";
import { count, duration, lasting, length, millis, moment, period, place, pointOf, seconds } from "../base/format.js";
import { SIDES, named } from "../base/names.js";
import { TERMS, term } from "../base/terms.js";

/** @typedef {import("../base/dom.js").Content} Content */

/** Below this, what raises a priority does not explain it. */
const LOW = 0.05;
/** @type {Record<string, string>} */
const RAISING = {
  long_silence: "the silence was long",
  both_silent: "both were silent at once",
  unexplained_time: "the distance covered leaves time unexplained",
  counterpart_waited: "one lay still within the other's reach",
};
/** @type {Record<string, string>} */
const LOWERING = {
  stayed_put: "it was heard again in the same place",
  side_by_side: "they were side by side anyway",
  usual_berth: "this is a usual berth",
  usual_silence: "this is a usual place to fall silent",
  usual_pair: "they often lie together",
  inside_zone: "the likeliest place is in an excluded zone",
};
/** These reasons mean something else where the two are not objects at one time. */
const AT_A_PLACE = { counterpart_waited: "the place lay within its reach", side_by_side: "it was next to the place anyway" };
const WITH_A_DELAY = { side_by_side: "they were on the same spot anyway, one after the other" };

/** @param {number} number from 0 to 1 @returns {string} */
export const share = (number) => (number > 0 && number < 0.005 ? "<0.01" : number.toFixed(2));

/** Each object's longest silence, the longer first. @param {any} event @returns {any[]} */
export function mainSilences({ silences }) {
  const longestFirst = /** @type {any[]} */ (silences).toSorted((a, b) => seconds(b) - seconds(a));
  return longestFirst.filter((silence) => silence === longestFirst.find(({ object }) => object === silence.object));
}

/** @param {any} meeting one that has `first` @param {string[]} objects @returns {Content} */
export function whoWasFirst({ first, delay_s, witness }, objects) {
  const leader = objects.indexOf(first);
  const [one, other] = [leader, 1 - leader].map((at) => named(objects[at], SIDES[at]));
  const earlier = millis(witness.time) - 1000 * delay_s;
  return [term("witness", "For instance"), ", ", one, ` could have been at ${place(pointOf(witness))} on ${moment(earlier)}, and `, other, " ", term("delay", `${lasting(delay_s)} later`), "."];
}

/** @param {any} event @returns {Content} */
const whoWasUnheard = (event) => mainSilences(event).map((silence) =>
  [" ", named(silence.object, SIDES[event.objects.indexOf(silence.object)]), " was ", term("silence", "unheard"), ` for ${duration(silence)} (${period(silence)} UTC).`]);

/** @param {any} event one that has `place` @returns {Content} */
function visit(event) {
  const isProved = event.grade === "certain" && event.silences.length === 0;
  return [
    named(event.objects[0], "first"), isProved ? " was at " : " could have been at ", html("bdi", { class: "place" }, event.place), ` for up to ${duration(event)} from ${moment(event.start)} UTC`,
    event.together_s >= 60 && ` (probably for ${lasting(event.together_s)})`, ", ", term("witness", "for instance"), ` at ${place(pointOf(event.witness))}.`,
    event.silences.length > 0 ? whoWasUnheard(event) : " It was heard throughout.",
  ];
}

/** @param {any} event one that has `first` @returns {Content} */
function following(event) {
  const leader = event.objects.indexOf(event.first);
  return [
    named(event.objects[1 - leader], SIDES[1 - leader]), " could have been where ", named(event.first, SIDES[leader]), ` had been, for up to ${duration(event)} from ${moment(event.start)} UTC. `,
    whoWasFirst(event, event.objects), whoWasUnheard(event),
  ];
}

/** @param {any} event @returns {Content} */
function whatHappened(event) {
  const who = (/** @type {string} */ id) => named(id, SIDES[event.objects.indexOf(id)]);
  const [silence, second] = mainSilences(event);
  const together = event.together_s >= 60 && [" (", term("together", "probably together"), ` for ${lasting(event.together_s)})`];
  const when = `for up to ${duration(event)} from ${moment(event.start, silence?.start)}${silence ? "" : " UTC"}`;
  const meeting = [when, together, ", ", term("witness", "for instance"), ` at ${place(pointOf(event.witness))}.`];
  // Even a certain encounter may be proved only outside the silence, so with one the story says "could".
  if (!silence) return [joined(event.objects.map(who), " and "), ` were both heard throughout, and ${event.grade === "certain" ? "met" : "could have met"} `, meeting];
  const unheard = [who(silence.object), " was ", term("silence", "unheard"), ` for ${duration(silence)} (${period(silence)} UTC)`];
  if (second) return [unheard, " and ", who(second.object), ` for ${duration(second)} (${period(second, silence.start)}); they could have met `, meeting];
  return [unheard, ", and ", who(event.objects.find((/** @type {string} */ id) => id !== silence.object)), " could have met it ", meeting];
}

/** @param {any} event @returns {Content} */
function whyItRanks({ rank, priority, reasons, silences, place, first }) {
  /** @type {Record<string, string>} */
  const own = place !== undefined ? AT_A_PLACE : first !== undefined ? WITH_A_DELAY : {};
  const all = /** @type {string[]} */ (reasons);
  const clauses = (/** @type {string[]} */ some) =>
    joined(some.map((reason) => (own[reason] ?? (reason in TERMS ? term(reason, RAISING[reason] ?? LOWERING[reason]) : reason.replaceAll("_", " ")))), ", ", " and ");
  const [raising, lowering] = [clauses(all.filter((reason) => !(reason in LOWERING))), clauses(all.filter((reason) => reason in LOWERING))];
  const standing = [rank ? `It ranks no. ${count(rank)}, with ` : "It has ", term("priority"), ` ${share(priority)}`];
  if (raising.length > 0 && priority >= LOW) return [standing, ", because ", raising, lowering.length > 0 && [", although ", lowering], "."];
  if (all.length > 0) return [standing, ", which is ", priority < LOW ? "low" : "lowered", lowering.length > 0 && [" because ", lowering], raising.length > 0 && [", although ", raising], "."];
  return [standing, silences.length === 0 ? ", which is low because no silence hides it." : ", since nothing about the silence stands out."];
}

/** @param {any} event @returns {Content} */
export const story = (event) => [(event.place !== undefined ? visit : event.first !== undefined ? following : whatHappened)(event), " ", whyItRanks(event)];

/** The figures behind the story, and what qualifies them. @param {any} event @param {number} [within] metres @returns {Content} */
export function facts(event, within) {
  return joined([
    [term("grade", "Grade"), ` ${event.grade}`],
    [term("score", "Score"), ` ${share(event.score)}`],
    [term("lines", "Straight lines"), ` come to ${length(event.line_distance_m)}`, event.place !== undefined && " from the place"],
    ["Rule ", html("bdi", {}, event.rule), within !== undefined && `, within ${length(within)}`],
    event.type !== "closed" && "Still open",
    event.coarse && term("coarse", "Coarse"),
    event.speed_exceeded && term("doubtful", "A speed limit was exceeded"),
    event.cut_short && "The monitor gave up some fixes, so it may have been longer or closer",
  ], " · ");
}
