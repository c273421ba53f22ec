// What lies under a scene: the backdrop, the rules' zones and places, and the other traffic.

import { get, getMap, latestOnly, status } from "../base/api.js";
import { svg } from "../base/dom.js";
import { placeOf } from "./places.js";
import { areaOf, near, unwrapped } from "./surface.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./surface.js").Area} Area */

/** @param {Camera} camera @returns {string} */
function box(camera) {
  const [west, south, east, north] = camera.bounds(0.2);
  if (status.planar) return [west, south, east, north].join();
  return (east - west >= 360 ? [-180, south, 180, north] : [...near([west, south], 0), ...near([east, north], 0)]).join();
}

/** @param {Camera} camera @param {Area} area @param {string} kind @param {string} [title] @returns {SVGElement} */
export const drawArea = (camera, { rings, edges, points = [] }, kind, title) =>
  svg("g", { class: kind }, title && svg("title", {}, title),
    svg("path", { class: "inside", d: camera.filled(rings) }),
    svg("path", { class: "edge", d: camera.stroked(edges) }),
    points.length > 0 && svg("path", { class: "spots", d: camera.dots(points) }));

export class Surroundings {
  /** @type {import("../base/format.js").Point[][]} */
  traffic = [];
  backdrop = areaOf(null);
  /** @type {[rule: string, zone: Area][]} */
  zones = [];
  /** @type {[name: string, place: Area][]} */
  places = [];
  latest = latestOnly();

  /** @param {Camera} camera @param {string} [rule] whose zones and places are wanted; without one, all are */
  async load(camera, rule) {
    const answers = await this.latest(Promise.all([getMap(), get("v1/traffic", { bbox: box(camera) })]));
    if (!answers) return;
    const [{ zones, places, backdrop }, { lines }] = answers;
    const wanted = (/** @type {Record<string, any>} */ byRule) => Object.entries(byRule).filter(([name]) => !rule || name === rule);
    this.zones = wanted(zones).map(([name, zone]) => [name, areaOf(zone)]);
    // Rules often share their places, which are drawn once.
    const features = new Map(wanted(places).flatMap(([, { features }]) => features).map((feature) => [JSON.stringify(feature), feature]));
    this.places = [...features.values()].map((feature) => [feature.properties.name, placeOf(feature)]);
    [this.traffic, this.backdrop] = [lines.map(unwrapped), areaOf(backdrop)];
  }

  /** @param {Camera} camera @returns {SVGElement[]} */
  draw(camera) {
    // Several paths, unlike one, darken where they overlap, so that busy lanes stand out.
    const shares = [0, 1, 2, 3].map((share) => this.traffic.filter((_, at) => at % 4 === share));
    return [
      drawArea(camera, this.backdrop, "land backdrop"),
      svg("g", { class: "traffic" }, shares.map((lines) => svg("path", { d: camera.stroked(lines) }))),
      ...this.zones.map(([rule, zone]) => drawArea(camera, zone, "zone", `A zone that the rule ${rule} leaves out`)),
      ...this.places.map(([name, area]) => drawArea(camera, area, "place", name)),
    ];
  }
}
