// An object's fixes, and where they put it at any time.

import { millis } from "../base/format.js";
import { between, geodesic, unwrapped } from "./surface.js";

/** @typedef {import("../base/format.js").Point} Point */
/** @typedef {import("../base/format.js").Span} Span */
/**
 * @typedef {object} Track
 * @property {Point[]} points
 * @property {number[]} times
 * @property {number[]} [accuracy] Each fix's error radius. Only evidence has it.
 * @property {number[]} [speeds] Each leg's speed limit. Only evidence has it.
 * @property {boolean} [isBridge]
 */

/** @param {any} feature a GeoJSON line with times @returns {Track} */
export function trackOf({ geometry, properties }) {
  const { times, accuracy } = properties.coordinateProperties;
  const points = geometry?.type === "Point" ? [geometry.coordinates] : (geometry?.coordinates ?? []);
  return { points, times: times.map(millis), accuracy, speeds: properties.max_speeds, isBridge: properties.bridge };
}

/** The fixes from one time to another. @param {Track} track @param {number} from @param {number} to @returns {Track} */
export function during({ points, times }, from, to) {
  const isIn = (/** @type {unknown} */ _, /** @type {number} */ at) => from <= times[at] && times[at] <= to;
  return { points: points.filter(isIn), times: times.filter(isIn) };
}

/** The index of the fix that starts the leg, or -1. @param {Track} track @param {number} time */
const legAt = ({ times }, time) => times.findIndex((start, at) => start <= time && time <= times[at + 1]);

/** The place on the straight line or, outside all legs, the nearest fix in time.
 * @param {Track[]} tracks @param {number} time @returns {Point | undefined} */
export function positionAt(tracks, time) {
  for (const track of tracks) {
    const [leg, { points, times }] = [legAt(track, time), track];
    if (leg >= 0) return between(points[leg], points[leg + 1], (time - times[leg]) / (times[leg + 1] - times[leg] || 1));
  }
  const fixes = tracks.flatMap(({ points, times }) => points.map((point, at) => ({ point, off: Math.abs(times[at] - time) })));
  return fixes.sort((a, b) => a.off - b.off)[0]?.point;
}

/** The two discs that overlap where the object could be, or none outside its beads.
 * @param {Track} track @param {number} time @returns {import("./surface.js").Disc[]} */
export function discsAt(track, time) {
  const [leg, { points, times, accuracy, speeds }] = [legAt(track, time), track];
  if (leg < 0 || !accuracy || !speeds) return [];
  return [leg, leg + 1].map((fix) => ({ centre: points[fix], radius: accuracy[fix] + (speeds[leg] * Math.abs(time - times[fix])) / 1000 }));
}

/** A track's lines, parted into those along which it was heard and those across its silences.
 * @param {Track} track @param {Span[]} silences @returns {{heard: Point[][], silent: Point[][]}} */
export function linesOf({ points, times }, silences) {
  const spans = silences.map(({ start, end }) => [millis(start), millis(end)]);
  /** @type {Point[][][]} */
  const [heard, silent] = [[[]], []];
  for (let at = 1; at < points.length; at++) {
    const [line, middle] = [geodesic(points[at - 1], points[at]), (times[at - 1] + times[at]) / 2];
    if (spans.some(([start, end]) => start < middle && middle < end)) {
      silent.push(line);
      heard.push([]);
    } else heard[heard.length - 1].push(...line);
  }
  return { heard: heard.map(unwrapped), silent: silent.map(unwrapped) };
}
