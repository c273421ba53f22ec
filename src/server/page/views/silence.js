// One silence: where the object could be, and its suspects.

import { get, isLive, latestOnly } from "../base/api.js";
import { html, update, warning } from "../base/dom.js";
import { count, counted, duration, lasting, length, millis, moment, period, place, pointOf, speed } from "../base/format.js";
import { learnNames, nameOf, named, objectLink } from "../base/names.js";
import { link } from "../base/route.js";
import { term } from "../base/terms.js";
import { MapView } from "../map.js";
import { geodesic, overlap, unwrapped } from "../map/surface.js";
import { during, linesOf, trackOf } from "../map/track.js";
import { recordsOf } from "../parts/evidence.js";
import { share } from "../parts/story.js";

/** @typedef {import("../base/dom.js").Content} Content */
/** @typedef {import("../map/pins.js").Pin} Pin */

/** @param {any} row @returns {number | null} null if it is unknown */
export const suspectCount = (row) => row.suspect_count ?? row.could_have_met ?? null;

/** @param {any} suspect @returns {string} */
const suspectLink = ({ encounter, counterpart }) => (encounter ? link("encounters", encounter.id) : link("objects", counterpart));

/** @param {any} row @returns {Content} */
function story(row) {
  const suspects = suspectCount(row);
  const last = [named(row.object, "first"), ` was last heard on ${moment(row.last_fix.time)} UTC at ${place(pointOf(row.last_fix))}, and `];
  const reach = ["at ", speed(row.max_speed_m_s), " its ", term("reach"), ` is ${length(row.reach_m)}`];
  const routine = row.routine && " Objects often fall silent there.";
  if (row.state === "silent") {
    const lingered = suspects ? `${counted(suspects, "object")} lingered within that reach.` : "Nobody has lingered within that reach so far, which is no alibi.";
    return [last, `has been unheard for ${lasting(row.length_s)}; `, reach, ". ", lingered, routine];
  }
  const met = suspects === null ? "Whom it met is unknown." : suspects ? `${counted(suspects, "object")} could have met it meanwhile.` : "No encounter in that time meets a rule, which is no alibi.";
  return [last, row.end ? `was heard again ${lasting(row.length_s)} later. ` : `was not heard in the ${lasting(row.length_s)} that followed. `, met, routine];
}

/** @param {any} suspect @returns {HTMLElement} */
function suspectRow(suspect) {
  const { counterpart, encounter, lingered } = suspect;
  return html("li", {}, html("a", { href: suspectLink(suspect) },
    html("strong", {}, encounter?.place === undefined ? named(counterpart, "second") : html("bdi", { class: "place" }, encounter.place)),
    html("span", { class: "figure", title: "Priority" }, encounter && share(encounter.priority)),
    html("span", {}, encounter ? `${encounter.place === undefined ? "Could have met it" : "It could have been there"} for up to ${duration(encounter)} from ${moment(encounter.start)}` : `Lingered from ${period(lingered)}`),
    html("small", {}, `${place(pointOf(encounter?.witness ?? lingered))} · rule `, html("bdi", {}, suspect.rule))));
}

/** @param {any} row @param {any} record the object's own, if it is held @returns {import("../map.js").Scene} */
function scene(row, record) {
  const [last, began] = [pointOf(row.last_fix), millis(row.last_fix.time)];
  const track = record?.track ? trackOf(record.track) : { points: [], times: [] };
  const [next] = row.end ? during(track, millis(row.end), millis(row.end)).points : [];
  const reach = overlap([{ centre: last, radius: row.reach_m ?? 0 }]);
  /** @type {Pin[]} */
  const pins = [{ at: last, symbol: "disc", side: "first", label: nameOf(row.object), detail: `last heard ${moment(began)}`, isVital: true }];
  if (next) pins.push({ at: next, symbol: "stop", side: "first", label: `heard again ${moment(row.end, began)}` });
  for (const suspect of row.suspects) {
    pins.push({ at: pointOf(suspect.encounter?.witness ?? suspect.lingered), symbol: "diamond", side: "second", label: nameOf(suspect.counterpart), href: suspectLink(suspect) });
  }
  const framings = [{ name: "Suspects", points: pins.map(({ at }) => at) }, { name: "All in reach", points: [last, ...reach.rings.flat()] }];
  return {
    framings: row.state === "silent" ? framings.toReversed() : framings,
    legend: [["heard", "track before"], ["lens", term("reach")], ["suspect", term("suspect")]],
    areas: [{ kind: "lens first", area: reach, everywhere: "All of this view is within its reach." }],
    lines: [
      { kind: "first", lines: linesOf(during(track, began - Math.max(3_600_000, 1000 * row.length_s), began), []).heard },
      { kind: "first silent", lines: next ? [unwrapped(geodesic(last, next))] : [] },
    ],
    pins,
  };
}

/** @param {string} id @returns {import("../page.js").Pane} */
export function silence(id) {
  const [map, latest] = [new MapView(), latestOnly()];
  const [title, words, suspects] = [html("h2"), html("p", { class: "story" }), html("div", { class: "related" })];
  /** @type {any[] | undefined} */
  let records;
  return {
    element: html("article", {}, html("div", { class: "heading" }, title), words, map.element, suspects),
    async refresh() {
      const answer = await latest(get("v1/silences", { id }));
      if (!answer) return;
      const [row] = answer.silences;
      if (!row) throw new Error(isLive() ? "this silence is not going on here, so the object may have been heard again or lost" : "there is no such silence in these files");
      learnNames(answer.names);
      records ??= await recordsOf([row.object]);
      const [listed, all] = [row.suspects.length, suspectCount(row) ?? 0];
      update(title, "The silence of ", objectLink(row.object, "first"));
      update(words, story(row));
      update(suspects,
        answer.partial && !answer.has_all_silences && warning("Other instances may hold more suspects."),
        listed > 0 && [html("h3", {}, term("suspect", "Suspects"), all > listed && ` (${listed} of ${count(all)})`), html("ol", { class: "rows" }, row.suspects.map(suspectRow))]);
      map.show(scene(row, records[0]));
    },
  };
}
