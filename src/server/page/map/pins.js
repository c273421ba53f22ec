// Labelled places. Each label takes the first spot beside its pin that is in view and free.

import { svg } from "../base/dom.js";
import { clamp } from "./surface.js";

/**
 * @typedef {object} Pin
 * @property {import("../base/format.js").Point} at
 * @property {keyof typeof SYMBOLS} symbol
 * @property {string} [side] The class that colours it.
 * @property {string} [label]
 * @property {string} [detail] A second line.
 * @property {string} [href]
 * @property {boolean} [isVital] It is labelled however crowded the map is, and stays at the edge when out of view.
 */
/** @typedef {[left: number, top: number, width: number, height: number]} Box */

/** The witness, the disc and the diamond differ in size, so that all three show at one spot. */
const SYMBOLS = {
  witness: "m-16 0a16 16 0 1 0 32 0a16 16 0 1 0 -32 0m-5 0h5m32 0h5m-21 -21v5m0 32v5",
  disc: "m-11 0a11 11 0 1 0 22 0a11 11 0 1 0 -22 0",
  diamond: "m-7 0l7 -7l7 7l-7 7z",
  stop: "m-4 -4h8v8h-8z",
  earlier: "m-9 -9h18v18h-18z",
  cross: "m-5 -5l10 10m0 -10l-10 10",
};
const DIRECTIONS = [[1, -1], [-1, 1], [1, 1], [-1, -1], [1, 0], [-1, 0], [0, -1], [0, 1]];
const LONGEST_LABEL = 28;
const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {string} text @param {string} font @returns {number} */
function widthOf(text, font) {
  ruler.font = `${font} system-ui, sans-serif`;
  return ruler.measureText(text).width;
}

/** @param {string} text @param {number} most @returns {string} */
export const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

/** @param {Box} a @param {Box} b @returns {number} the area that both cover */
const shared = (a, b) => [0, 1].reduce((area, axis) => area * Math.max(0, Math.min(a[axis] + a[axis + 2], b[axis] + b[axis + 2]) - Math.max(a[axis], b[axis])), 1);

/** @param {import("./camera.js").Camera} camera @param {Pin[]} pins in the order in which they choose their spots
 * @param {Box[]} covered what labels must keep clear of @returns {SVGElement[]} */
export function drawPins(camera, pins, covered) {
  const placed = pins.flatMap((pin) => {
    const pixel = camera.nearestPixel(pin.at);
    if (camera.sees(pixel)) return [{ ...pin, x: pixel[0], y: pixel[1] }];
    return pin.isVital ? [{ ...pin, detail: "out of view", x: clamp(pixel[0], 10, camera.width - 10), y: clamp(pixel[1], 10, camera.height - 10) }] : [];
  });
  const taken = [...covered, ...placed.map(({ x, y, symbol }) => {
    const radius = symbol === "witness" ? 20 : 12;
    return /** @type {Box} */ ([x - radius, y - radius, 2 * radius, 2 * radius]);
  })];
  const labels = placed.map(({ x, y, label, detail = "", side = "", isVital, href }) => {
    if (!label) return undefined;
    const text = shortened(label, LONGEST_LABEL);
    const [width, height] = [Math.max(widthOf(text, isVital ? "bold 12px" : "11px"), widthOf(detail, "11px")) + 10, detail ? 32 : 18];
    const spots = [14, 24, 44, 70].flatMap((gap) => DIRECTIONS.map(([right, down]) => {
      const [left, top] = [x + right * gap + ((right - 1) * width) / 2, y + down * gap + ((down - 1) * height) / 2];
      const box = /** @type {Box} */ ([clamp(left, 2, camera.width - width - 2), clamp(top, 2, camera.height - height - 18), width, height]);
      return { box, clash: taken.reduce((sum, other) => sum + shared(box, other), 0) };
    }));
    const { box, clash } = spots.reduce((best, spot) => (spot.clash < best.clash ? spot : best));
    if (clash > 0 && !isVital) return undefined;
    const [left, top] = box;
    taken.push([left - 2, top - 2, width + 4, height + 4]);
    return svg(href ? "a" : "g", { class: `label ${side}${isVital ? " vital" : ""}`, href, tabindex: href && -1 },
      svg("path", { d: `M${x} ${y}L${clamp(x, left, left + width)} ${clamp(y, top, top + height)}` }),
      svg("rect", { x: left, y: top, width, height, rx: 3 }),
      svg("text", { x: left + 5, y: top + 13 }, text),
      detail && svg("text", { class: "detail", x: left + 5, y: top + 27 }, detail));
  });
  const order = ["cross", "stop", "witness", "earlier", "disc", "diamond"];
  const symbols = placed.toSorted((a, b) => order.indexOf(a.symbol) - order.indexOf(b.symbol)).map(({ x, y, symbol, side = "", href, label }) =>
    svg(href ? "a" : "g", { class: `pin ${symbol} ${side}`, href, tabindex: href && -1 }, label && svg("title", {}, label), svg("path", { d: `M${x} ${y}${SYMBOLS[symbol]}` })));
  return [...labels.filter(Boolean), ...symbols];
}
