// A small map of the wider area, which shows where the large one is.

import { fill, svg } from "../base/dom.js";
import { Camera } from "./camera.js";
import { Surroundings } from "./surroundings.js";

/** It is so many times as wide as the view, and no less than so many metres. */
const [WIDER, LEAST] = [4, 50_000];

export class Locator {
  element = svg("g", { class: "locator" });
  camera = new Camera();
  surroundings = new Surroundings();
  ground = svg("g");

  /** @param {Camera} view */
  async load(view) {
    const camera = new Camera();
    camera.width = camera.height = view.width < 500 ? 76 : 140;
    camera.fit([view.place([view.width / 2, view.height / 2])], Math.max(LEAST, (WIDER * view.height) / view.pixelsPerMetre));
    camera.zoom(1);
    await this.surroundings.load(camera);
    this.camera = camera;
    fill(this.ground, this.surroundings.draw(camera));
  }

  /** It takes the lower right corner, or the upper one if fewer pins are there.
   * @param {Camera} view @param {import("./pins.js").Pin[]} pins @returns {import("./pins.js").Box} what it covers */
  draw(view, pins) {
    const size = this.camera.width;
    const [x, y] = this.camera.nearestPixel(view.place([view.width / 2, view.height / 2]));
    const [width, height] = [view.width, view.height].map((side) => Math.max(6, (side * this.camera.scale) / view.scale));
    const [left, low, high] = [view.width - size - 8, view.height - size - 20, 46];
    const pixels = pins.map(({ at }) => view.nearestPixel(at));
    const hidden = (/** @type {number} */ top) => pixels.filter(([right, down]) => right > left - 20 && down > top - 20 && down < top + size + 20).length;
    const top = hidden(high) < hidden(low) ? high : low;
    const { traffic, backdrop } = this.surroundings;
    const isOfUse = width < size && traffic.length + backdrop.edges.length > 0;
    fill(this.element, isOfUse && svg("svg", { x: left, y: top, width: size, height: size },
      svg("rect", { class: "paper", width: size, height: size }),
      this.ground,
      svg("rect", { class: "here", x: x - width / 2, y: y - height / 2, width, height })));
    return isOfUse ? [left, top, size, size] : [0, 0, 0, 0];
  }
}
