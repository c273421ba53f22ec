// Turns the monitor's evidence into what the map and the timeline draw.

import { getObject } from "../base/api.js";
import { lasting, millis, moment, place, pointOf, seconds } from "../base/format.js";
import { SIDES, learnNames, nameOf, named } from "../base/names.js";
import { term } from "../base/terms.js";
import { cornersOf, placeOf } from "../map/places.js";
import { areaOf, distance, overlap } from "../map/surface.js";
import { discsAt, during, linesOf, positionAt, trackOf } from "../map/track.js";

/** @typedef {import("../map/track.js").Track} Track */
/** @typedef {import("../map/pins.js").Pin} Pin */
/** @typedef {import("../base/format.js").Span} Span */
/**
 * One of the objects.
 * @typedef {object} Actor
 * @property {string} id
 * @property {string} side
 * @property {Track[]} tracks Those that the answer rests on.
 * @property {Track[]} context Where it came from and went on to.
 * @property {Span[]} silences
 * @property {Span[]} uncovered
 */

/** The context reaches at least so far before and after, in milliseconds. */
const LEAST_CONTEXT = 1_800_000;
/** An encounter's timeline runs on by this share at each end, to show the fixes around a silence. */
const MARGIN = 0.08;
const MOST_WITNESSES = 20;
/** The least metres across the map, when it opens on a visit. */
const AROUND_A_VISIT = 3000;
/** What the map and the timeline call a contact, and the lack of one, for each kind of question. */
const WORDS = {
  pair: { could: "Could meet", now: "they could be meeting", apart: "apart", whom: "both" },
  group: { could: "Could meet", now: "they could all be meeting", apart: "across, for a circle around all", whom: "them all" },
  delay: { could: "Could follow", now: "one could be where the other was", apart: "from where the other was", whom: "both" },
  visit: { could: "Could visit", now: "it could be there", apart: "from the place", whom: "it" },
};

/** The objects' own records add names and context. The evidence stands without them. @param {string[]} ids @returns {Promise<any[]>} */
export async function recordsOf(ids) {
  const records = await Promise.all(ids.map((id) => getObject(id).catch(() => undefined)));
  for (const record of records) if (record) learnNames({ [record.id]: record.name });
  return records;
}

export class Evidence {
  /** @param {any} geojson @param {any[]} records of the objects @param {any} [event] the encounter, if it is about one */
  constructor({ features, answer, distances, abridged }, records, event) {
    /** @type {any[]} */
    this.features = features;
    this.answer = answer;
    this.isAbridged = Boolean(abridged);
    this.words = WORDS[answer.objects.length === 1 ? "visit" : answer.objects.length > 2 ? "group" : answer.delay_s > 0 ? "delay" : "pair"];
    /** @type {string | undefined} */
    this.rule = event?.rule;
    /** @type {any[]} */
    this.meetings = event ? [event] : answer.meetings;
    /** @type {{time: number, least: number, onLines: number}[]} */
    this.samples = distances.map((/** @type {any} */ { time, least_m, line_m }) => ({ time: millis(time), least: least_m, onLines: line_m }));
    this.bestFirst = this.meetings.toSorted((a, b) => b.priority - a.priority);
    const witnesses = this.bestFirst.slice(0, MOST_WITNESSES).map(({ witness }) => witness);
    /** The best first or, with no meeting, the closest approach. */
    this.witnesses = witnesses.length === 0 && answer.closest ? [answer.closest.witness] : witnesses;
    const silences = this.meetings.flatMap((meeting) => meeting.silences ?? []);
    const times = [answer.from, answer.to, ...(event ? silences.flatMap(({ start, end }) => [start, end]) : [])].map(millis);
    const margin = event ? MARGIN * (Math.max(...times) - Math.min(...times)) : 0;
    this.from = Math.min(...times) - margin;
    this.to = Math.max(...times) + margin;
    const spare = Math.max(LEAST_CONTEXT, (this.to - this.from) / 4);
    /** @type {Actor[]} */
    this.actors = answer.objects.map((/** @type {string} */ id, /** @type {number} */ at) => {
      const tracks = this.of("track", id).map(trackOf);
      const whole = records[at]?.track ? trackOf(records[at].track) : { points: [], times: [] };
      const ends = tracks.flatMap(({ times }) => [times[0], times[times.length - 1]]);
      const [first, last] = ends.length > 0 ? [Math.min(...ends), Math.max(...ends)] : [this.from, this.from];
      /** @type {Span[]} */
      const all = [...silences.filter(({ object }) => object === id), ...(records[at]?.silences ?? [])];
      return {
        id,
        side: SIDES[at],
        tracks,
        context: [during(whole, this.from - spare, first), during(whole, last, this.to + spare)],
        silences: [...new Map(all.map((silence) => [millis(silence.start), silence])).values()],
        uncovered: answer.uncovered.filter((/** @type {any} */ { object }) => object === id),
      };
    });
  }

  /** @param {string} kind @param {string} [object] @returns {any[]} */
  of(kind, object) {
    return this.features.filter(({ properties }) => properties.kind === kind && (object === undefined || properties.object === object));
  }

  /** Where an object fell silent and was heard again, for its silence at the witness or else its longest here. @param {Actor} actor @returns {Pin[]} */
  silencePins({ tracks, silences, side }) {
    const [from, to] = [this.answer.from, this.answer.to].map(millis);
    const here = silences.filter(({ start, end }) => millis(start) < to && millis(end) > from).sort((a, b) => seconds(b) - seconds(a));
    const witnessed = millis(this.witnesses[0]?.time);
    const silence = here.find(({ start, end }) => millis(start) < witnessed && witnessed < millis(end)) ?? here[0];
    if (!silence || tracks.length === 0) return [];
    return [["last heard", silence.start], ["heard again", silence.end]].flatMap(([words, time]) => {
      const [at] = tracks.flatMap((track) => during(track, millis(time), millis(time)).points);
      return at ? [{ at, symbol: "stop", side, label: `${words} ${moment(time, this.witnesses[0]?.time)}` }] : [];
    });
  }

  /** Who came first and by how many milliseconds, in the meeting at a time or else in the best one.
   * @param {number} time @returns {{id: string, lag: number} | undefined} */
  leadAt(time) {
    const meeting = this.bestFirst.find(({ start, end }) => millis(start) <= time && time <= millis(end)) ?? this.bestFirst[0];
    return meeting?.first === undefined ? undefined : { id: meeting.first, lag: 1000 * meeting.delay_s };
  }

  /** @returns {import("../map.js").Scene} */
  scene() {
    const isMeeting = this.meetings.length > 0;
    const [witnesses, doubtful] = [this.witnesses.map(pointOf), this.of("doubtful")];
    // A stray fix can be hundreds of kilometres off, and must not push the meeting out of sight.
    const strays = new Set(doubtful.map(({ geometry }) => String(geometry.coordinates)));
    const fixes = this.actors.flatMap(({ tracks }) => tracks.flatMap(({ points }) => points)).filter((point) => !strays.has(String(point)));
    const beads = this.of("bead").flatMap((bead) => areaOf(bead).edges.flat());
    /** @type {import("../map.js").Scene["legend"]} */
    const legend = [["heard", term("fix", "fixes")], ["silent", term("silence", "unheard")], ["lens", term("lens", "reach at this time")], ["bead", term("bead")]];
    const [regions, places] = [this.of("region"), this.of("place").map(placeOf)];
    if (regions.length > 0) legend.push(["region", term("region", "could have met here")]);
    if (places.length > 0) legend.push(["place", term("place")]);
    if (isMeeting) legend.push(["witness", term("witness")]);
    if (this.meetings.some(({ first }) => first !== undefined)) legend.push(["earlier", term("delay", "the first, that much earlier")]);
    if (this.isAbridged) legend.push(["abridged", term("abridged")]);
    if (doubtful.length > 0) legend.push(["doubtful", term("doubtful", "doubtful fix")]);
    const corners = isMeeting ? [] : places.flatMap(cornersOf);
    const nearest = witnesses.length > 0 ? corners.toSorted((a, b) => distance(a, witnesses[0]) - distance(b, witnesses[0])).slice(0, 1) : corners;
    const opensClose = isMeeting && places.length > 0 && this.rule === undefined;
    const whole = { name: "Tracks", points: [...witnesses, ...fixes, ...nearest] };
    const close = { name: "Close up", points: witnesses.slice(0, 1), least: Math.max(opensClose ? AROUND_A_VISIT : 200, 5 * this.answer.within_m) };
    return {
      rule: this.rule,
      legend,
      // A question covers hours of track, in which a small place would be lost.
      framings: [...(opensClose ? [close, whole] : [whole, close]), { name: "All in reach", points: [...whole.points, ...beads] }].filter(({ points }, at) => at === 0 || points.length > 0),
      areas: [
        ...regions.map((region) => ({ kind: "region", area: areaOf(region), everywhere: "They could have met anywhere in this view." })),
        ...places.map((area) => ({ kind: "place asked", area, everywhere: "All of this view is inside the place." })),
      ],
      lines: this.actors.flatMap(({ side, tracks, context, silences }) => [...context, ...tracks].flatMap((track) => {
        const [{ heard, silent }, kind] = [linesOf(track, silences), `${side}${context.includes(track) ? " context" : ""}${track.isBridge ? " bridge" : ""}`];
        return [{ kind, lines: heard }, { kind: `${kind} silent`, lines: silent }];
      })),
      dots: this.actors.map(({ side, tracks }) => ({ kind: side, points: tracks.flatMap(({ points }) => points) })),
      pins: [
        ...this.witnesses.map((witness, at) => /** @type {Pin} */ ({
          at: witnesses[at],
          symbol: at === 0 ? "witness" : "stop",
          side: isMeeting ? "meet" : "",
          ...(at === 0 && { label: `${isMeeting ? this.words.could : "Closest"} ${moment(witness.time)}`, detail: place(witnesses[at]), isVital: true }),
        })),
        ...this.actors.flatMap((actor) => this.silencePins(actor)),
        ...doubtful.map(({ geometry, properties }) => /** @type {Pin} */ ({ at: geometry.coordinates, symbol: "cross", side: SIDES[this.answer.objects.indexOf(properties.object)] })),
      ],
    };
  }

  /** Each object at one time: its place on the straight line, its lens, and the outline of the bead that it is in.
   * For one that came first, the lens and the bead are those of that much earlier, and so is a second pin.
   * @param {number} time @returns {import("../map.js").Layer} */
  moment(time) {
    const holdsAt = (/** @type {number} */ instant, /** @type {Span} */ { start, end }) => millis(start) < instant && instant < millis(end);
    const [holds, lead] = [(/** @type {Span} */ span) => holdsAt(time, span), this.leadAt(time)];
    const timeOf = (/** @type {string} */ id) => (id === lead?.id ? time - lead.lag : time);
    return {
      areas: this.actors.flatMap(({ id, side, tracks }) => [
        ...this.of("bead", id).filter(({ properties }) => holdsAt(timeOf(id), properties)).map((bead) => ({ kind: `bead ${side}`, area: areaOf(bead) })),
        ...tracks.map((track) => discsAt(track, timeOf(id))).filter((discs) => discs.length > 0).map((discs) => ({ kind: `lens ${side}`, area: overlap(discs), everywhere: [named(id, side), " could be anywhere in this view."] })),
      ]),
      pins: this.actors.flatMap(({ id, side, tracks, context, silences, uncovered }, index) => {
        const at = positionAt([...tracks, ...context], time);
        const [state, detail] = uncovered.some(holds) ? [" guessed", "whereabouts unknown"] : silences.some(holds) ? [" guessed", "unheard: position guessed"] : [""];
        const then = timeOf(id);
        const before = id === lead?.id && [...tracks, ...context].some(({ times }) => times[0] <= then && then <= times[times.length - 1]) && positionAt([...tracks, ...context], then);
        return /** @type {Pin[]} */ ([
          at && { at, symbol: index === 0 ? "disc" : "diamond", side: side + state, label: nameOf(id), detail, isVital: true },
          before && { at: before, symbol: "earlier", side, label: nameOf(id), detail: `${lasting((time - then) / 1000)} earlier, at ${moment(then, time)}`, isVital: true },
        ].filter(Boolean));
      }),
    };
  }
}
