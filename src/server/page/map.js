// The map: a scene over its surroundings, with the controls and the legend.

import { button, fill, html, joined, svg, update } from "./base/dom.js";
import { place } from "./base/format.js";
import { Camera } from "./map/camera.js";
import { followGestures } from "./map/gestures.js";
import { grid, scaleBar } from "./map/grid.js";
import { Locator } from "./map/locator.js";
import { drawPins } from "./map/pins.js";
import { contains } from "./map/surface.js";
import { Surroundings, drawArea } from "./map/surroundings.js";
import { Tiles } from "./map/tiles.js";

/** @typedef {import("./base/format.js").Point} Point */
/** @typedef {import("./base/dom.js").Content} Content */
/**
 * Shapes to draw. Each `kind` is a list of classes.
 * @typedef {object} Layer
 * @property {{kind: string, area: import("./map/surface.js").Area, everywhere?: Content}[]} [areas] `everywhere` is said if it covers the whole view.
 * @property {{kind: string, lines: Point[][]}[]} [lines]
 * @property {{kind: string, points: Point[]}[]} [dots]
 * @property {import("./map/pins.js").Pin[]} [pins]
 */
/** @typedef {{name: string, points: Point[], least?: number}} Framing Places to have in view, and the least metres across. */
/**
 * The map opens on the first of the `framings`, and shows the zones and places of the `rule`, or else all.
 * @typedef {Layer & {framings: Framing[], legend: [kind: string, words: Content][], rule?: string}} Scene
 */

const LEAST_ACROSS = 2500;
/** The surroundings are fetched once the map has been still for so long. */
const SETTLE_MS = 250;

export class MapView {
  camera = new Camera();
  surroundings = new Surroundings();
  locator = new Locator();
  tiles = new Tiles(() => this.draw());
  /** @type {Scene} */
  scene = { framings: [], legend: [] };
  /** What changes with the chosen time. @type {Layer} */
  moment = {};
  /** The framing that the map keeps when it is resized, until the user moves it. @type {Framing | undefined} */
  framing;
  /** Why the surroundings are missing, if they are. */
  failure = "";
  settling = 0;
  frame = 0;
  layers = { ground: svg("g"), areas: svg("g"), scene: svg("g"), locator: this.locator.element, pins: svg("g") };
  picture = svg("svg", { class: "map", tabindex: 0, role: "group", "aria-label": "Map. The arrow keys move it, plus and minus zoom, and 0 resets it." },
    this.tiles.layer, Object.values(this.layers));
  framings = html("span");
  controls = html("div", { class: "controls" }, button("+", () => this.zoom(2), { "aria-label": "Zoom in" }), button("−", () => this.zoom(0.5), { "aria-label": "Zoom out" }), this.framings);
  pointer = html("span", { class: "pointer" });
  legend = html("p", { class: "legend" });
  everywhere = html("p", { class: "everywhere" });
  element = html("figure", {}, html("div", { class: "frame" }, this.picture, this.controls, this.pointer), html("figcaption", {}, this.everywhere, this.legend, this.tiles.control));

  /** @param {(point: Point) => void} [pick] is told of a point that is clicked or tapped */
  constructor(pick) {
    this.picture.classList.toggle("picking", Boolean(pick));
    followGestures(this.picture, this.camera, {
      moved: () => this.moved(),
      pointed: (pixel) => fill(this.pointer, place(this.camera.place(pixel))),
      clicked: (pixel) => pick?.(this.camera.place(pixel)),
      reset: () => this.fit(this.scene.framings[0]),
    });
    new ResizeObserver(() => this.fit(this.framing)).observe(this.picture);
  }

  /** A later scene leaves the view where it is. @param {Scene} scene */
  show(scene) {
    const isFirst = this.scene.framings.length === 0;
    this.scene = scene;
    update(this.framings, scene.framings.map(({ name }, at) => button(name, () => this.fit(this.scene.framings[at]))));
    this.describe();
    if (isFirst) this.fit(scene.framings[0]);
    else this.draw();
  }

  /** @param {Layer} moment */
  showMoment(moment) {
    this.moment = moment;
    const { camera, picture, controls } = this;
    if (camera.width <= 1 || !picture.isConnected) return;
    fill(this.layers.areas, moment.areas?.map(({ kind, area }) => this.area(kind, area)));
    const middle = camera.place([camera.width / 2, camera.height / 2]);
    const areas = [...(this.scene.areas ?? []), ...(moment.areas ?? [])];
    update(this.everywhere, areas.find(({ area, everywhere }) => everywhere && contains(area, middle) && !camera.seesEdgeOf(area))?.everywhere);
    /** @type {import("./map/pins.js").Box[]} */
    const covered = [[0, 0, controls.offsetWidth + 12, 44], [0, camera.height - 46, 125, 46], this.locator.draw(camera, this.scene.pins ?? [])];
    fill(this.layers.pins, drawPins(camera, [...(moment.pins ?? []), ...(this.scene.pins ?? [])], covered));
  }

  /** @param {Framing | undefined} framing */
  fit(framing) {
    const { camera, picture } = this;
    this.framing = framing;
    if (picture.clientWidth === 0 || this.scene.framings.length === 0) return;
    [camera.width, camera.height] = [picture.clientWidth, picture.clientHeight];
    if (framing) camera.fit(framing.points, framing.least ?? LEAST_ACROSS);
    this.draw();
    this.settle(30);
  }

  /** @param {number} factor */
  zoom(factor) {
    this.camera.zoom(factor);
    this.moved();
  }

  moved() {
    this.framing = undefined;
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
    this.settle(SETTLE_MS);
  }

  /** @param {number} delay in milliseconds */
  settle(delay) {
    clearTimeout(this.settling);
    this.picture.setAttribute("aria-busy", "true");
    const mine = (this.settling = setTimeout(async () => {
      if (!this.picture.isConnected) return;
      const loads = Promise.all([this.surroundings.load(this.camera, this.scene.rule), this.locator.load(this.camera)]);
      this.failure = await loads.then(() => "", (error) => error.message);
      this.describe();
      this.draw();
      if (mine === this.settling) this.picture.setAttribute("aria-busy", "false");
    }, delay));
  }

  describe() {
    const hasZones = this.surroundings.zones.some(([, zone]) => zone.rings.length > 0);
    const keys = [...this.scene.legend, ["traffic", this.failure ? `no traffic or zones: ${this.failure}` : "all traffic"], ...(hasZones ? [["zone", "excluded zone"]] : [])];
    if (this.surroundings.places.length > 0 && !keys.some(([kind]) => kind === "place")) keys.push(["place", "a rule's place"]);
    update(this.legend, joined(keys.map(([kind, words]) => html("span", { class: `key key-${kind}` }, words)), " "));
  }

  /** An area whose edge is out of view is not filled, since it would only tint the whole map.
   * @param {string} kind @param {import("./map/surface.js").Area} area @returns {SVGElement} */
  area(kind, area) {
    return drawArea(this.camera, this.camera.seesEdgeOf(area) ? area : { ...area, rings: [] }, kind);
  }

  draw() {
    const { camera, scene } = this;
    if (camera.width <= 1) return;
    this.picture.setAttribute("viewBox", `0 0 ${camera.width} ${camera.height}`);
    this.tiles.draw(camera);
    fill(this.layers.ground, this.surroundings.draw(camera), grid(camera));
    fill(this.layers.scene,
      scene.areas?.map(({ kind, area }) => this.area(kind, area)),
      scene.lines?.map(({ kind, lines }) => svg("path", { class: `line ${kind}`, d: camera.stroked(lines) })),
      scene.dots?.map(({ kind, points }) => svg("path", { class: `dots ${kind}`, d: camera.dots(points) })),
      scaleBar(camera));
    this.showMoment(this.moment);
  }
}
