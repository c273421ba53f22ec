// One object: its track, its silences and its encounters.

import { get, getObject, latestOnly, send, status } from "../base/api.js";
import { button, fill, html, update, warning } from "../base/dom.js";
import { count, counted, duration, millis, moment, period, place, pointOf, seconds, speed } from "../base/format.js";
import { learnNames, nameOf, named, objectLink } from "../base/names.js";
import { link } from "../base/route.js";
import { term } from "../base/terms.js";
import { MapView } from "../map.js";
import { linesOf, positionAt, trackOf } from "../map/track.js";
import { Timeline } from "../parts/timeline.js";
import { encounterCaveats, encounterRow } from "./encounters.js";

/** @typedef {import("../base/dom.js").Content} Content */

const MOST_LISTED = 20;

/** @param {any} record @returns {Content} */
function story({ id, fixes, first_fix, last_fix, max_speed_m_s, silences }) {
  const [longest] = /** @type {any[]} */ (silences).toSorted((a, b) => seconds(b) - seconds(a));
  return [
    named(id, "first"), ` has ${count(fixes)} `, term("fix", fixes === 1 ? "fix" : "fixes"), ` here, from ${period({ start: first_fix.time, end: last_fix.time })} UTC, and was last heard at ${place(pointOf(last_fix))}.`,
    longest && [" Its longest ", term("silence"), ` lasted ${duration(longest)}, from ${moment(longest.start)}.`],
    typeof max_speed_m_s === "number" && ` Its speed limit is ${speed(max_speed_m_s)}.`,
  ];
}

/** @param {any} record @param {any} found its encounters @returns {Content} */
function related({ silences, partial }, found) {
  const longest = /** @type {any[]} */ (silences).toSorted((a, b) => seconds(b) - seconds(a)).slice(0, MOST_LISTED);
  // A live monitor lists only the silences that are going on, and these have ended.
  const hasView = (/** @type {any} */ silence) => status.mode === "view" && status.silence_after_s && seconds(silence) > status.silence_after_s;
  return [
    html("div", {},
      html("h3", {}, counted(found.total, "encounter"), found.total > MOST_LISTED && `, the first ${MOST_LISTED} by priority`),
      partial && warning("Other instances may hold more of this object's track."),
      encounterCaveats(found),
      html("ol", { class: "rows" }, found.encounters.map((/** @type {any} */ event) => html("li", {}, html("a", { href: link("encounters", event.id) }, encounterRow(event)))))),
    longest.length > 0 && html("div", {},
      html("h3", {}, "Longest silences"),
      html("ol", { class: "rows" }, longest.map((silence) =>
        html("li", {}, html("a", { href: hasView(silence) ? link("silences", silence.id) : undefined }, html("strong", {}, duration(silence)), html("small", {}, period(silence))))))),
  ];
}

/** @param {string} id @returns {import("../page.js").Pane} */
export function object(id) {
  const [map, latest] = [new MapView(), latestOnly()];
  const [title, words, lists, outcome] = [html("h2"), html("p", { class: "story" }), html("div", { class: "related columns" }), html("p", { class: "outcome", role: "status" })];
  /** @type {import("../map/track.js").Track} */
  let track = { points: [], times: [] };
  let isWatched = false;
  /** The time that was chosen on the timeline. @type {number | undefined} */
  let chosen;

  /** @param {number} time */
  function moveTo(time) {
    const at = positionAt([track], time);
    timeline.moveTo(time);
    map.showMoment({ pins: at ? [{ at, symbol: "disc", side: "first", label: nameOf(id), detail: moment(time), isVital: true }] : [] });
  }

  async function toggleWatch() {
    const wanted = !isWatched;
    try {
      await send(wanted ? "PUT" : "DELETE", `v1/watch/${encodeURIComponent(id)}`);
      fill(outcome, wanted ? "It is now on the live watch list." : "It is not on the live watch list. A rule's own list may still name it.");
    } catch (error) {
      fill(outcome, html("span", { class: "ill" }, `The watch list was not changed: ${/** @type {Error} */ (error).message}.`));
    }
    dispatchEvent(new Event("stale"));
  }

  const timeline = new Timeline((time) => moveTo((chosen = time)));
  const watch = button("", toggleWatch, { hidden: true });
  const actions = html("div", { class: "actions" }, watch, html("a", { href: link("encounters", "", { q: id }) }, "Search its encounters"), html("a", { href: link("ask", "check", { a: id }) }, "Ask about it"));
  return {
    element: html("article", {}, html("div", { class: "heading" }, title, actions), outcome, words, map.element, html("div", { class: "history" }, timeline.element), lists),
    async refresh() {
      const answers = await latest(Promise.all([getObject(id), get("v1/encounters", { object: id, sort: "priority", limit: MOST_LISTED })]));
      if (!answers) return;
      const [record, found] = answers;
      learnNames({ ...found.names, [id]: record.name });
      [track, isWatched] = [trackOf(record.track), record.watched];
      // The watch list holds patterns, so an id that reads as one would change what else is watched.
      Object.assign(watch, { hidden: !status.can_watch || /^!|[*?]/.test(id), textContent: isWatched ? "Unwatch" : "Watch" });
      update(title, objectLink(id, "first"));
      update(words, story(record));
      update(lists, related(record, found));
      const [from, to] = [millis(record.first_fix.time), millis(record.last_fix.time)];
      const { heard, silent } = linesOf(track, record.silences);
      timeline.show({ from, to, meetings: found.encounters, actors: [{ id, side: "first", tracks: [track], context: [], silences: record.silences, uncovered: [] }] });
      moveTo(chosen ?? to);
      map.show({
        framings: [{ name: "Track", points: track.points }],
        legend: [["heard", "track"], ["silent", term("silence", "unheard")], ["meeting", term("witness", "listed encounters")]],
        lines: [{ kind: "first", lines: heard }, { kind: "first silent", lines: silent }],
        pins: found.encounters.map((/** @type {any} */ event) => ({ at: pointOf(event.witness), symbol: "diamond", side: "meet", href: link("encounters", event.id) })),
      });
    },
  };
}
