// Tiles from a map server. The public server's are loaded only after the user asks for them.

import { status } from "../base/api.js";
import { button, fill, html, svg } from "../base/dom.js";
import { EQUATOR } from "./camera.js";
import { clamp } from "./surface.js";

const PUBLIC = { url: "https://tile.openstreetmap.org/{z}/{x}/{y}.png", credit: "© OpenStreetMap contributors" };
/** The choice lasts for as long as the browser's tab. */
const CHOICE = "alibi-tiles";

const source = () => (status.tile_url ? { url: status.tile_url, credit: status.tile_credit ?? "" } : PUBLIC);
const isOn = () => !status.planar && (sessionStorage.getItem(CHOICE) ?? (status.tile_url ? "on" : "off")) === "on";

export class Tiles {
  layer = svg("g", { class: "tiles" });
  /** The switch, and what the tile server learns. */
  control = html("p", { class: "tile-switch", hidden: status.planar });
  /** The images in view, which are kept so that moving the map does not load them again. @type {Map<string, SVGElement>} */
  images = new Map();

  /** @param {() => void} changed */
  constructor(changed) {
    const note = html("span");
    const toggle = button("", () => {
      sessionStorage.setItem(CHOICE, isOn() ? "off" : "on");
      describe();
      changed();
    });
    const describe = () => {
      const [{ url, credit }, verb] = [source(), isOn() ? "learns" : "would learn"];
      toggle.textContent = isOn() ? "Hide map tiles" : "Show map tiles";
      fill(note, ` ${url.split("/")[2]} ${verb} your address and the places that you look at. `, isOn() && credit);
    };
    describe();
    fill(this.control, toggle, note);
  }

  /** @param {import("./camera.js").Camera} camera */
  draw(camera) {
    const zoom = clamp(Math.round(Math.log2((camera.scale * EQUATOR) / 256)), 0, 18);
    const [count, size] = [2 ** zoom, (EQUATOR / 2 ** zoom) * camera.scale];
    const [left, top] = [camera.pixel([-180, 0])[0], camera.pixel([0, 0])[1] - (count * size) / 2];
    const before = this.images;
    this.images = new Map();
    for (let x = Math.floor(-left / size); isOn() && left + x * size < camera.width; x++) {
      for (let y = Math.max(0, Math.floor(-top / size)); y < count && top + y * size < camera.height; y++) {
        const href = source().url.replace("{z}", zoom).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
        const key = `${zoom}/${x}/${y}`;
        const image = before.get(key) ?? this.layer.appendChild(svg("image", { href }));
        for (const [name, value] of Object.entries({ x: left + x * size, y: top + y * size, width: size, height: size })) image.setAttribute(name, value);
        this.images.set(key, image);
      }
    }
    for (const [key, image] of before) if (!this.images.has(key)) image.remove();
  }
}
