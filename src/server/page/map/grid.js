// The labelled grid and the scale bar.

import { status } from "../base/api.js";
import { svg } from "../base/dom.js";
import { coordinate, length } from "../base/format.js";

/** @typedef {import("./camera.js").Camera} Camera */

/** The largest of 1, 2, 5, 10, 20 and so on, in either direction, that is no more than `most`. @param {number} most */
function roundDown(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((step) => step * power <= most) ?? 1);
}

/** @param {Camera} camera @returns {SVGElement} */
export function grid(camera) {
  const { width, height } = camera;
  const bounds = camera.bounds();
  const lines = [0, 1].flatMap((axis) => {
    const [least, most] = [bounds[axis], bounds[axis + 2]];
    const wanted = (most - least) * (axis === 0 ? 220 / width : 150 / height);
    const step = status.planar || wanted < 30 ? roundDown(wanted) : ([180, 90, 60].find((degrees) => degrees <= wanted) ?? 30);
    const [first, decimals] = [Math.ceil(least / step), Math.max(0, -Math.floor(Math.log10(step)))];
    return Array.from({ length: Math.floor(most / step) - first + 1 }, (_, at) => {
      const value = (first + at) * step;
      const [x, y] = camera.pixel([value, value]);
      const label = coordinate(value, axis, decimals);
      return axis === 0
        ? [svg("path", { d: `M${x} 0V${height}` }), svg("text", { x: x + 4, y: height - 5 }, label)]
        : [svg("path", { d: `M0 ${y}H${width}` }), y > 50 && y < height - 50 && svg("text", { x: 4, y: y - 4 }, label)];
    });
  });
  return svg("g", { class: "grid" }, lines);
}

/** @param {Camera} camera @returns {SVGElement} */
export function scaleBar({ pixelsPerMetre, height }) {
  const metres = Math.max(1, roundDown(110 / pixelsPerMetre));
  const bar = svg("path", { d: `M10 ${height - 30}v5h${metres * pixelsPerMetre}v-5` });
  return svg("g", { class: "scale" }, bar, svg("text", { x: 15, y: height - 30 }, length(metres)));
}
