// Which part of the world is in view. The globe is in Web Mercator, so that tiles fit under it.

import { status } from "../base/api.js";
import { clamp, near } from "./surface.js";

/** @typedef {import("../base/format.js").Point} Point */

export const EQUATOR = 40_075_016.686;
const RADIANS = Math.PI / 180;
/** Lines are cut so many pixels outside the view. */
const MARGIN = 20;

/** Metres at the equator, to the east and the south. @param {Point} point @returns {Point} */
function project([east, north]) {
  if (status.planar) return [east, -north];
  return [(EQUATOR * east) / 360, (-EQUATOR * Math.asinh(Math.tan(clamp(north, -89.9, 89.9) * RADIANS))) / (2 * Math.PI)];
}

/** @param {Point[]} points @param {number} axis @returns {Point} the least and the most */
function extent(points, axis) {
  let [least, most] = [Infinity, -Infinity];
  for (const point of points) [least, most] = [Math.min(least, point[axis]), Math.max(most, point[axis])];
  return [least, most];
}

/** @param {number} x @param {number} y */
const pair = (x, y) => `${Math.round(x * 10) / 10} ${Math.round(y * 10) / 10}`;

export class Camera {
  /** In projected metres. @type {Point} */
  centre = [0, 0];
  /** Pixels for each projected metre. */
  scale = 2e-5;
  width = 1;
  height = 1;

  /** @param {Point} point @returns {Point} */
  pixel(point) {
    const [x, y] = project(point);
    return [this.width / 2 + (x - this.centre[0]) * this.scale, this.height / 2 + (y - this.centre[1]) * this.scale];
  }

  /** The pixel of a place, on whichever turn of the globe is in view. @param {Point} point @returns {Point} */
  nearestPixel(point) {
    return this.pixel(near(point, (360 * this.centre[0]) / EQUATOR));
  }

  /** @param {Point} pixel @returns {Point} */
  place([left, top]) {
    const [x, y] = [this.centre[0] + (left - this.width / 2) / this.scale, this.centre[1] + (top - this.height / 2) / this.scale];
    return status.planar ? [x, -y] : [(360 * x) / EQUATOR, Math.atan(Math.sinh((-2 * Math.PI * y) / EQUATOR)) / RADIANS];
  }

  /** West, south, east and north of the view, with a share of it added on each side. @returns {number[]} */
  bounds(spare = 0) {
    return [...this.place([-spare * this.width, (1 + spare) * this.height]), ...this.place([(1 + spare) * this.width, -spare * this.height])];
  }

  /** At the middle of the view. */
  get pixelsPerMetre() {
    return status.planar ? this.scale : this.scale * Math.cosh((2 * Math.PI * this.centre[1]) / EQUATOR);
  }

  /** @param {Point[]} points @param {number} least metres across the shorter side */
  fit(points, least) {
    if (points.length === 0) return;
    const projected = points.map((point) => project(status.planar ? point : [near(point, points[0][0])[0], clamp(point[1], -80, 80)]));
    const [[left, right], [top, bottom]] = [extent(projected, 0), extent(projected, 1)];
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    const closest = (Math.min(this.width, this.height) / least) * (this.scale / this.pixelsPerMetre);
    this.scale = Math.min((0.7 * this.width) / (right - left), (0.66 * this.height) / (bottom - top), closest);
  }

  /** @param {number} right @param {number} down the pixels by which the map moves */
  pan(right, down) {
    const limit = status.planar ? Infinity : EQUATOR / 2;
    this.centre = [this.centre[0] - right / this.scale, clamp(this.centre[1] - down / this.scale, -limit, limit)];
  }

  /** @param {number} factor @param {Point} [about] the pixel that stays where it is */
  zoom(factor, [left, top] = [this.width / 2, this.height / 2]) {
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    this.pan(-right, -down);
    this.scale = clamp(this.scale * factor, Math.min(this.width, this.height) / EQUATOR / 2, 50);
    this.pan(right, down);
  }

  /** The shifts, in pixels, at which a shape is in view. There is one for each turn of the globe.
   * @param {Point[]} pixels @returns {number[]} */
  shifts(pixels) {
    if (status.planar) return [0];
    const [[left, right], turn] = [extent(pixels, 0), EQUATOR * this.scale];
    const first = Math.ceil((-MARGIN - right) / turn);
    return Array.from({ length: Math.max(0, Math.floor((this.width + MARGIN - left) / turn) - first + 1) }, (_, at) => (first + at) * turn);
  }

  /** An SVG path that fills rings. @param {Point[][]} rings @returns {string} */
  filled(rings) {
    const closed = rings.map((ring) => ring.map((point) => this.pixel(point)));
    return closed.flatMap((ring) => this.shifts(ring).map((shift) => `M${ring.map(([x, y]) => pair(x + shift, y)).join("L")}Z`)).join("");
  }

  /** An SVG path of lines, cut to the view, since dashes that run far outside it are slow to draw.
   * @param {Point[][]} lines @param {number} margin in pixels @returns {string} */
  stroked(lines, margin = MARGIN) {
    let path = "";
    for (const line of lines) {
      const pixels = line.map((point) => this.pixel(point));
      for (const shift of this.shifts(pixels)) {
        let pen = "";
        for (let at = 1; at < pixels.length; at++) {
          const ends = this.cut(pixels[at - 1][0] + shift, pixels[at - 1][1], pixels[at][0] + shift, pixels[at][1], margin);
          if (!ends || ends[0] === ends[1]) continue;
          path += `${ends[0] === pen ? "" : `M${ends[0]}`}L${ends[1]}`;
          pen = ends[1];
        }
      }
    }
    return path;
  }

  /** The ends of the part of a segment that is in view, by the method of Liang and Barsky.
   * @param {number} x @param {number} y @param {number} toX @param {number} toY @param {number} margin @returns {string[] | undefined} */
  cut(x, y, toX, toY, margin) {
    let [from, to] = [0, 1];
    for (const [start, step, size] of [[x, toX - x, this.width], [y, toY - y, this.height]]) {
      const [one, other] = [(-margin - start) / step, (size + margin - start) / step];
      [from, to] = [Math.max(from, Math.min(one, other)), Math.min(to, Math.max(one, other))];
    }
    return from <= to ? [from, to].map((share) => pair(x + share * (toX - x), y + share * (toY - y))) : undefined;
  }

  /** Whether some of an area's edge is well inside the view. @param {import("./surface.js").Area} area @returns {boolean} */
  seesEdgeOf({ edges }) {
    return this.stroked(edges, -MARGIN / 2) !== "";
  }

  /** An SVG path with a dot at each place in view. @param {Point[]} points @returns {string} */
  dots(points) {
    const pixels = points.map((point) => this.nearestPixel(point)).filter((pixel) => this.sees(pixel));
    return [...new Set(pixels.map(([x, y]) => `M${Math.round(x)} ${Math.round(y)}h0`))].join("");
  }

  /** @param {Point} pixel @returns {boolean} */
  sees([x, y]) {
    return x >= 0 && x <= this.width && y >= 0 && y <= this.height;
  }
}
