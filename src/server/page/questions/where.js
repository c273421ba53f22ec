// The three ways to say where: a point, a rule's place, or a file.

import { get, getMap, status } from "../base/api.js";
import { fill, html } from "../base/dom.js";
import { place, pointOf } from "../base/format.js";
import { MapView } from "../map.js";
import { near } from "../map/surface.js";
import { fileName, keepFile, keptFile } from "./files.js";

/** @typedef {import("../base/dom.js").Content} Content */

/** The picker opens on the last fixes of so many objects. */
const MOST_FRAMED = 1000;

/** @returns {Promise<any[]>} */
const rulesPlaces = async () => Object.values((await getMap()).places).flatMap((/** @type {any} */ { features }) => features);

/** It stays hidden if no rule has places. @param {string} value @returns {HTMLElement} */
function placeControl(value) {
  const option = (/** @type {string} */ name) => html("option", { value: name, selected: name === value }, name || "None");
  const choice = html("select", { name: "place" }, option(value));
  const label = html("label", { hidden: !value }, "Or a rule's place", choice);
  // The map says so if this request fails.
  rulesPlaces().catch(() => []).then((features) => {
    const names = new Set(["", value, ...features.map(({ properties }) => properties.name)]);
    fill(choice, [...names].sort((a, b) => a.localeCompare(b)).map(option));
    label.hidden = names.size === 1;
  });
  return label;
}

/** @param {string} value @returns {HTMLElement} */
function fileControl(value) {
  const note = html("small", { role: "status" });
  const describe = () => fill(note, key.value && ["Using ", html("bdi", {}, fileName(key.value))]);
  const key = html("input", { type: "hidden", name: "file", value, change: describe });
  const change = async () => {
    const [file] = chooser.files;
    try {
      key.value = await keepFile(file);
      describe();
      key.dispatchEvent(new Event("input", { bubbles: true }));
    } catch (error) {
      key.value = "";
      fill(note, html("span", { class: "ill" }, `The file cannot be used: ${/** @type {Error} */ (error).message}.`));
    }
    // Otherwise the same file could not be chosen again once it has been edited.
    chooser.value = "";
  };
  const chooser = html("input", { type: "file", id: "chooser", accept: ".geojson,.json", change });
  describe();
  return html("label", {}, "Or a GeoJSON file", chooser, key, note);
}

/** @returns {import("../views/ask.js").Field[]} */
export const whereFields = () => [
  { name: "near", label: "A point", example: status.planar ? "X,Y in metres" : "LAT,LON, such as 54.5,10.5", isAlternative: true },
  { name: "place", control: placeControl, isAlternative: true },
  { name: "file", control: fileControl, isAlternative: true },
];

/** What the monitor has accepted as the place, in words and as GeoJSON.
 * @param {Record<string, string>} values @returns {Promise<{words: () => Content, shapes: any}>} */
export async function whereOf({ near: point, place: name, file }) {
  if (file) return { words: () => ["a place in ", html("bdi", { class: "place" }, fileName(file))], shapes: JSON.parse(keptFile(file)) };
  if (name) return { words: () => html("bdi", { class: "place" }, name), shapes: { features: (await rulesPlaces()).filter(({ properties }) => properties.name === name) } };
  const [first, second] = point.split(",").map(Number);
  /** @type {import("../base/format.js").Point} */
  const coordinates = status.planar ? [first, second] : [second, first];
  return { words: () => html("bdi", { class: "place" }, place(coordinates)), shapes: { type: "Point", coordinates } };
}

/** A map on which a click fills in the point. @param {(name: string, value: string) => void} fillIn @returns {Promise<Content>} */
export async function picker(fillIn) {
  const { objects } = await get("v1/objects", { limit: MOST_FRAMED });
  const map = new MapView((at) => {
    const [east, north] = near(at, 0);
    fillIn("near", status.planar ? `${east.toFixed(0)},${north.toFixed(0)}` : `${north.toFixed(5)},${east.toFixed(5)}`);
    map.showMoment({ pins: [{ at, symbol: "witness", side: "place", label: "Ask about this point", detail: place(at), isVital: true }] });
  });
  map.show({ legend: [], framings: [{ name: "All objects", points: objects.map((/** @type {any} */ { last_fix }) => pointOf(last_fix)) }] });
  return [html("p", { class: "story picker" }, "Click or tap the map to pick a point, or give a place in the form. Then press Ask."), map.element];
}
