// Distances, circles and lenses, on a sphere or on the plane of a planar feed.
// The sphere differs from the monitor's ellipsoid by up to 0.6%, so these shapes are for drawing only.

import { status } from "../base/api.js";

/** @typedef {import("../base/format.js").Point} Point */
/** @typedef {{centre: Point, radius: number}} Disc The radius is in metres. */
/** @typedef {{rings: Point[][], edges: Point[][], points?: Point[]}} Area What is filled, by the even-odd rule, what is stroked, and what is dotted. */

const RADIUS = 6_371_009;
const RADIANS = Math.PI / 180;
const CORNERS = 120;
const { sin, cos, asin, atan2, sqrt, PI } = Math;

/** @param {number} angle */
const haversine = (angle) => sin(angle / 2) ** 2;

/** @param {number} value @param {number} least @param {number} most @returns {number} */
export const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** The same place, with its longitude within half a turn of `east`. @param {Point} point @param {number} east @returns {Point} */
export const near = (point, east) => (status.planar ? point : [point[0] + 360 * Math.round((east - point[0]) / 360), point[1]]);

/** Longitudes run on past 180° and do not jump. @param {Point[]} line @returns {Point[]} */
export function unwrapped(line) {
  let last = line[0];
  return line.map((point) => (last = near(point, last[0])));
}

/** @param {Point} a @param {Point} b @returns {number} metres */
export function distance([ax, ay], [bx, by]) {
  if (status.planar) return Math.hypot(bx - ax, by - ay);
  const share = haversine((by - ay) * RADIANS) + cos(ay * RADIANS) * cos(by * RADIANS) * haversine((bx - ax) * RADIANS);
  return 2 * RADIUS * asin(sqrt(clamp(share, 0, 1)));
}

/** @param {Point} a @param {Point} b @returns {number} radians, clockwise from north */
function bearing([ax, ay], [bx, by]) {
  if (status.planar) return atan2(bx - ax, by - ay);
  const [from, to, east] = [ay * RADIANS, by * RADIANS, (bx - ax) * RADIANS];
  return atan2(sin(east) * cos(to), cos(from) * sin(to) - sin(from) * cos(to) * cos(east));
}

/** @param {Point} from @param {number} heading @param {number} metres @returns {Point} */
function travel([x, y], heading, metres) {
  if (status.planar) return [x + metres * sin(heading), y + metres * cos(heading)];
  const [from, arc] = [y * RADIANS, metres / RADIUS];
  const to = asin(clamp(sin(from) * cos(arc) + cos(from) * sin(arc) * cos(heading), -1, 1));
  return [x + atan2(sin(heading) * sin(arc), cos(from) * cos(arc) - sin(from) * sin(arc) * cos(heading)) / RADIANS, to / RADIANS];
}

/** The place at a share of the shortest way from a to b. @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export const between = (a, b, share) => travel(a, bearing(a, b), share * distance(a, b));

/** The shortest way, with a corner every 100 km or less. @param {Point} a @param {Point} b @returns {Point[]} */
export function geodesic(a, b) {
  const steps = status.planar ? 1 : Math.ceil(distance(a, b) / 100_000);
  return steps <= 1 ? [a, b] : Array.from({ length: steps + 1 }, (_, step) => between(a, b, step / steps));
}

/** The part of a disc's rim that lies in another disc, clockwise. @param {Disc} disc @param {Disc} other @returns {Point[]} */
function rimInside({ centre, radius }, other) {
  const apart = distance(centre, other.centre);
  // This is the law of cosines in its haversine form, which keeps its precision for small discs.
  const share = status.planar
    ? (other.radius ** 2 - (radius - apart) ** 2) / (4 * radius * apart)
    : (haversine(other.radius / RADIUS) - haversine((radius - apart) / RADIUS)) / (sin(radius / RADIUS) * sin(apart / RADIUS));
  const [middle, half] = [bearing(centre, other.centre), 2 * asin(sqrt(Number.isNaN(share) ? 1 : clamp(share, 0, 1)))];
  return Array.from({ length: CORNERS + 1 }, (_, corner) => travel(centre, middle + half * ((2 * corner) / CORNERS - 1), radius));
}

/** The place where one or two discs overlap. @param {Disc[]} discs @returns {Area} */
export function overlap(discs) {
  const [small, large = small] = discs.toSorted((a, b) => a.radius - b.radius);
  /** @param {number} east @returns {Point[]} */
  const world = (east) => [[east - 180, -90], [east + 180, -90], [east + 180, 90], [east - 180, 90]];
  const farthest = status.planar ? Infinity : PI * RADIUS;
  if (small.radius >= farthest) return { rings: [world(0)], edges: [] };
  const isNested = Math.min(distance(small.centre, large.centre) + small.radius, farthest) <= large.radius;
  const corners = isNested ? rimInside(small, small) : [...rimInside(small, large), ...rimInside(large, small)];
  const rim = unwrapped([...corners, corners[0]]);
  const poles = status.planar ? [] : [90, -90].filter((north) => discs.every(({ centre, radius }) => distance(centre, [0, north]) < radius));
  const [first, last] = [rim[0][0], rim[rim.length - 1][0]];
  // A rim around one pole spans all longitudes. An area with both poles is the world with a hole in it.
  if (poles.length === 1) return { rings: [[...rim, [last, poles[0]], [first, poles[0]]]], edges: [rim] };
  return { rings: poles.length === 2 ? [world(first), rim] : [rim], edges: [rim] };
}

/** By the even-odd rule. @param {Area} area @param {Point} point @returns {boolean} */
export function contains({ rings }, point) {
  const turns = status.planar ? [0] : [-360, 0, 360];
  let isInside = false;
  for (const ring of rings) {
    const [east, y] = near(point, ring[0][0]);
    const crossings = ring.map(([ax, ay], at) => {
      const [bx, by] = ring[(at + 1) % ring.length];
      return ay > y !== by > y ? ax + ((y - ay) * (bx - ax)) / (by - ay) : -Infinity;
    });
    if (turns.some((turn) => crossings.filter((x) => x > east + turn).length % 2 === 1)) isInside = !isInside;
  }
  return isInside;
}

/** @param {any} geometry any GeoJSON geometry, feature or collection @returns {Area} */
export function areaOf(geometry) {
  const parts = geometry?.features ?? geometry?.geometries ?? (geometry?.geometry && [geometry.geometry]);
  if (parts) {
    const areas = /** @type {Area[]} */ (parts.map(areaOf));
    return { rings: areas.flatMap(({ rings }) => rings), edges: areas.flatMap(({ edges }) => edges), points: areas.flatMap(({ points = [] }) => points) };
  }
  const { type = "", coordinates = [] } = geometry ?? {};
  const edges = { LineString: [coordinates], MultiLineString: coordinates, Polygon: coordinates, MultiPolygon: coordinates.flat() }[/** @type {string} */ (type)] ?? [];
  return { rings: type.endsWith("Polygon") ? edges : [], edges, points: type === "Point" ? [coordinates] : type === "MultiPoint" ? coordinates : [] };
}
