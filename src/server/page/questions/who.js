// The alibi query against a place: who could have been there, and who could not?

import { query, send } from "../base/api.js";
import { html, joined, warning } from "../base/dom.js";
import { count, counted, lasting, length, moment, period, pointOf, seconds } from "../base/format.js";
import { learnNames, nameOf, named, objectLink } from "../base/names.js";
import { linkWith } from "../base/route.js";
import { term } from "../base/terms.js";
import { MapView } from "../map.js";
import { cornersOf, placeOf } from "../map/places.js";
import { recordsOf } from "../parts/evidence.js";
import { share } from "../parts/story.js";
import { TIMES, badge, drawnAnswer, when } from "./answer.js";
import { keptFile } from "./files.js";
import { picker, whereFields, whereOf } from "./where.js";

/** @typedef {import("../base/dom.js").Content} Content */
/** @typedef {Record<string, string>} Values */

const PAGE = 50;
const MOST_LABELLED = 5;

/** @param {Values} values @param {import("../base/api.js").Parameters} more @returns {Promise<any>} */
const request = ({ file, near, place, from, to, at, within }, more) =>
  send(file ? "POST" : "GET", `v1/who${query({ near, place, from, to, at, within, ...more })}`, file && keptFile(file));

/** @param {any[]} spans @returns {number} seconds */
const longest = (spans) => spans.reduce((most, span) => Math.max(most, seconds(span)), 0);

/** @param {any} visitor @param {number} rank @returns {HTMLElement} */
function row({ object, verdict, grade, priority, earliest, latest, longest_s, meetings, uncovered, closest }, rank) {
  const silence = longest(meetings.flatMap((/** @type {any} */ { silences }) => silences));
  const gaps = uncovered.reduce((/** @type {number} */ sum, /** @type {any} */ span) => sum + seconds(span), 0);
  const why = verdict === "possible"
    ? [`Grade ${grade}`, period({ start: earliest, end: latest }), `a stay of up to ${lasting(longest_s)}`, silence > 0 && `unheard for ${lasting(silence)}`]
    : [verdict === "unknown" && (gaps > 0 ? `${lasting(gaps)} not covered` : "not covered"), closest && `${verdict === "unknown" ? "otherwise " : ""}no nearer than ${length(closest.distance_m)}`];
  return html("li", {}, html("a", { href: linkWith({ object }) },
    html("span", {}, `${count(rank)}. `, html("strong", {}, named(object)), " ", badge(verdict)),
    html("span", { class: "figure", title: "Priority" }, priority !== null && share(priority)),
    html("small", {}, joined(why, " · "))));
}

/** @param {Values} values @returns {Promise<Content>} */
async function ranking(values) {
  const offset = Number(values.offset) || 0;
  const answer = await request(values, { offset, limit: PAGE });
  const [{ counts, total, objects, within_m }, { words, shapes }, map] = [answer, await whereOf(values), new MapView()];
  learnNames(answer.names);
  const area = placeOf(shapes);
  const pins = /** @type {any[]} */ (objects).filter(({ verdict }) => verdict === "possible").map(({ object, grade, priority, meetings }, at) => {
    const { witness } = meetings.find((/** @type {any} */ visit) => visit.grade === grade && visit.priority === priority) ?? meetings[0];
    return /** @type {import("../map/pins.js").Pin} */ ({ at: pointOf(witness), symbol: "diamond", side: "meet", href: linkWith({ object }), ...(at < MOST_LABELLED && { label: nameOf(object) }) });
  });
  map.show({
    pins,
    areas: [{ kind: "place asked", area }],
    legend: [["place", term("place")], ["meeting", term("witness", "could have been here")]],
    framings: [{ name: "The place", points: cornersOf(area), least: Math.max(2500, 5 * within_m) }],
  });
  return [
    html("div", { class: "heading" },
      html("h2", {}, "Who could have been at ", words(), "?"),
      html("div", { class: "actions" }, html("a", { href: linkWith({ near: "", place: "", file: "", offset: "" }) }, "Pick a point on the map"))),
    html("p", { class: "counts" }, joined(["possible", "unknown", "alibi"].map((verdict) => badge(verdict, `${count(counts[verdict])} ${verdict}`)), " ")),
    html("p", { class: "story" },
      `Of ${counted(total, "object")}, ${count(counts.possible)} could have been within ${length(within_m)} of it ${when(answer)}. `,
      counts.unknown > 0 && [`For ${count(counts.unknown)}, some of that time is `, term("uncovered", "not covered"), ", which is no alibi. "],
      counts.possible > 1 && ["The possible ones are ranked by ", term("grade"), " and then by ", term("priority"), "."]),
    answer.partial && warning("This list is partial: other instances hold more objects."),
    html("div", { class: "ranking" }, map.element, html("div", { class: "visitors" },
      html("ol", { class: "rows" }, objects.map((/** @type {any} */ visitor, /** @type {number} */ at) => row(visitor, offset + at + 1))),
      html("nav", { class: "pager", "aria-label": "Pages" },
        html("a", { href: offset > 0 && linkWith({ offset: Math.max(0, offset - PAGE) || "" }) }, "‹ Previous"),
        `${objects.length > 0 ? `${count(offset + 1)}–${count(offset + objects.length)}` : "0"} of ${count(total)}`,
        html("a", { href: offset + PAGE < total && linkWith({ offset: offset + PAGE }) }, "Next ›")))),
  ];
}

/** @param {any} answer @param {Content} where @returns {Content} */
function story(answer, where) {
  const { verdict, objects: [id], from, to, within_m, meetings, closest } = answer;
  const [who, deed] = [named(id, "first"), [`have been within ${length(within_m)} of `, where, ` ${when(answer)}`]];
  const nearest = closest && `closest that it could have come is ${length(closest.distance_m)}, on ${moment(closest.witness.time)}.`;
  if (verdict === "alibi") return [who, " could not ", deed, ".", nearest && ` The ${nearest}`];
  if (verdict === "unknown") return ["The fixes do not cover ", who, ` ${from === to ? "" : "for all the time "}${when(answer)}, so this is no alibi.`, nearest && ` While it is covered, the ${nearest}`];
  return [who, " could ", deed, meetings.length > 1 && `, in ${counted(meetings.length, "separate span")}`, ".", from !== to && ` The longest that it could have stayed is ${lasting(longest(meetings))}.`];
}

/** @param {Values} values @returns {Promise<Content>} */
async function oneObject(values) {
  const { object } = values;
  const [evidence, records] = await Promise.all([request(values, { object, format: "geojson" }), recordsOf([object])]);
  const { words } = await whereOf(values);
  return drawnAnswer(evidence, records, {
    title: [objectLink(object, "first"), " at ", words()],
    story: story(evidence.answer, words()),
    actions: html("a", { href: linkWith({ object: "" }) }, "‹ Back to the ranking"),
    isVisit: true,
  });
}

/** @type {import("../views/ask.js").Question} */
export const who = {
  title: "Who could have been here?",
  help: "Each object gets a verdict: possible, alibi or unknown. Without times, it is about all the fixes that are held. Times are UTC.",
  get fields() {
    return [...whereFields(), ...TIMES, { name: "within", label: "Distance from the place", example: "500m" }];
  },
  choices: ["object", "offset"],
  prompt: picker,
  answer: (values) => (values.object ? oneObject(values) : ranking(values)),
};
