// Places as the monitor reads them: an edge is straight in longitude and latitude, and takes the short way round.

import { status } from "../base/api.js";
import { areaOf, near } from "./surface.js";

/** @typedef {import("../base/format.js").Point} Point */

/** A longer edge gets further corners, in degrees, since the map's projection bends it. */
const STEP = 0.5;

/** @param {Point[]} line @returns {Point[]} */
function traced(line) {
  if (status.planar) return line;
  const corners = line.slice(0, 1);
  for (let at = 1; at < line.length; at++) {
    const [[x, y], turn] = [corners[corners.length - 1], line[at][0] - line[at - 1][0]];
    const [east, north] = [Math.abs(turn) <= 180 || Math.abs(turn) === 360 ? turn : near([turn, 0], 0)[0], line[at][1] - y];
    const steps = Math.ceil(Math.max(Math.abs(east), Math.abs(north)) / STEP);
    for (let step = 1; step <= steps; step++) corners.push([x + (east * step) / steps, y + (north * step) / steps]);
  }
  return corners;
}

/** A ring around the globe holds the nearer pole. @param {Point[]} ring @returns {Point[]} */
function closed(ring) {
  if (status.planar || ring.length === 0) return ring;
  const [first, last] = [ring[0][0], ring[ring.length - 1][0]];
  const pole = ring.reduce((sum, [, north]) => sum + north, 0) < 0 ? -90 : 90;
  return Math.abs(last - first) > 359 ? [...ring, [last, pole], [first, pole]] : ring;
}

/** @param {any} geojson @returns {import("./surface.js").Area} */
export function placeOf(geojson) {
  const { rings, edges, points } = areaOf(geojson);
  return { rings: rings.map((ring) => closed(traced(ring))), edges: edges.map(traced), points };
}

/** @param {import("./surface.js").Area} area @returns {Point[]} */
export const cornersOf = ({ edges, points = [] }) => [...edges.flat(), ...points];
