// What lies under a scene: the coast, the backdrop, the rules' zones and the other traffic.

import { get, latestOnly, status } from "../base/api.js";
import { svg } from "../base/dom.js";
import { areaOf, near, unwrapped } from "./surface.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./surface.js").Area} Area */

/** The answer of `/v1/map`, which never changes. @type {Promise<any> | undefined} */
let fixed;
let hasCoast = true;

/** @param {Camera} camera @returns {string} */
function box(camera) {
  const [west, south, east, north] = camera.bounds(0.2);
  if (status.planar) return [west, south, east, north].join();
  return (east - west >= 360 ? [-180, south, 180, north] : [...near([west, south], 0), ...near([east, north], 0)]).join();
}

/** @param {Camera} camera @param {Area} area @param {string} kind @param {string} [title] @returns {SVGElement} */
export const drawArea = (camera, { rings, edges }, kind, title) =>
  svg("g", { class: kind }, title && svg("title", {}, title), svg("path", { class: "inside", d: camera.filled(rings) }), svg("path", { class: "edge", d: camera.stroked(edges) }));

export class Surroundings {
  /** @type {import("../base/format.js").Point[][]} */
  traffic = [];
  coast = areaOf(null);
  backdrop = areaOf(null);
  /** @type {[rule: string, zone: Area][]} */
  zones = [];
  latest = latestOnly();

  /** @param {Camera} camera @param {string} [rule] whose zones are wanted; without one, all are */
  async load(camera, rule) {
    const bbox = box(camera);
    fixed ??= get("v1/map").catch((error) => {
      fixed = undefined;
      throw error;
    });
    const coast = hasCoast && !status.planar && get("v1/coast", { bbox }).catch((error) => void (hasCoast = error.status !== 404));
    const answers = await this.latest(Promise.all([fixed, get("v1/traffic", { bbox }), coast]));
    if (!answers) return;
    const [{ zones, backdrop }, { lines }, shore] = answers;
    this.zones = Object.entries(zones).filter(([name]) => !rule || name === rule).map(([name, zone]) => [name, areaOf(zone)]);
    [this.traffic, this.backdrop, this.coast] = [lines.map(unwrapped), areaOf(backdrop), areaOf(shore || null)];
  }

  /** @param {Camera} camera @returns {SVGElement[]} */
  draw(camera) {
    // Several paths, unlike one, darken where they overlap, so that busy lanes stand out.
    const shares = [0, 1, 2, 3].map((share) => this.traffic.filter((_, at) => at % 4 === share));
    return [
      drawArea(camera, this.coast, "land"),
      drawArea(camera, this.backdrop, "land backdrop"),
      svg("g", { class: "traffic" }, shares.map((lines) => svg("path", { d: camera.stroked(lines) }))),
      ...this.zones.map(([rule, zone]) => drawArea(camera, zone, "zone", `A zone that the rule ${rule} leaves out`)),
    ];
  }
}
