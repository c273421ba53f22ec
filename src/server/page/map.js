// The plan view of one encounter's evidence, in Web Mercator so that tiles fit under it.

const EQUATOR = 40075016.686;
const RADIANS = Math.PI / 180;

/** @typedef {[number, number]} Point */

/**
 * @param {string} name
 * @param {Record<string, string | number>} attributes
 * @returns {SVGElement}
 */
export function shape(name, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, String(value));
  return element;
}

/** @param {number} metres @returns {string} */
export function length(metres) {
  return metres < 1000 ? `${Math.round(metres)} m` : `${Number((metres / 1000).toFixed(1))} km`;
}

/**
 * The outline of the place where two discs overlap.
 * @param {Point} a @param {number} ra @param {Point} b @param {number} rb
 * @returns {string} an SVG path
 */
function lens([ax, ay], ra, [bx, by], rb) {
  const apart = Math.hypot(bx - ax, by - ay);
  if (apart <= Math.abs(ra - rb)) {
    const [x, y, r] = ra < rb ? [ax, ay, Math.max(ra, 2)] : [bx, by, Math.max(rb, 2)];
    return `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
  }
  const along = (apart ** 2 + ra ** 2 - rb ** 2) / (2 * apart);
  const across = Math.sqrt(Math.max(ra ** 2 - along ** 2, 1));
  const [ux, uy] = [(bx - ax) / apart, (by - ay) / apart];
  const [one, other] = [-across, across].map((side) => `${ax + ux * along - uy * side} ${ay + uy * along + ux * side}`);
  return `M${one}A${ra} ${ra} 0 ${Number(along < 0)} 1 ${other}A${rb} ${rb} 0 ${Number(along > apart)} 1 ${one}Z`;
}

export class Plan {
  /** @param {SVGSVGElement} svg @param {{planar: boolean, tile_url: string | null}} setup */
  constructor(svg, setup) {
    Object.assign(this, { svg, setup, features: [], objects: [], time: 0, centre: [0, 0], scale: 1, lenses: [] });
    new ResizeObserver(() => this.fit()).observe(svg);
    svg.addEventListener("dblclick", () => this.fit());
    svg.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.scale *= Math.exp(-event.deltaY / 400);
      this.draw();
    });
    svg.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      this.centre = [this.centre[0] - event.movementX / this.scale, this.centre[1] - event.movementY / this.scale];
      this.draw();
    });
  }

  /** @param {any} evidence a GeoJSON feature collection @param {boolean} keepView */
  show(evidence, keepView) {
    this.features = evidence.features;
    this.objects = evidence.answer.objects;
    if (keepView) this.draw();
    else this.fit();
  }

  /** Metres at the equator, to the east and the south. @param {Point} point @returns {Point} */
  project([east, north]) {
    if (this.setup.planar) return [east, -north];
    const latitude = Math.max(-89.9, Math.min(89.9, north)) * RADIANS;
    return [(EQUATOR * east) / 360, (-EQUATOR * Math.asinh(Math.tan(latitude))) / (2 * Math.PI)];
  }

  /** @param {Point} projected @returns {Point} */
  pixel([x, y]) {
    const { clientWidth, clientHeight } = this.svg;
    return [clientWidth / 2 + (x - this.centre[0]) * this.scale, clientHeight / 2 + (y - this.centre[1]) * this.scale];
  }

  /** @param {Point} projected @returns {number} */
  pixelsPerMetre([, y]) {
    return this.setup.planar ? this.scale : this.scale * Math.cosh((2 * Math.PI * y) / EQUATOR);
  }

  fit() {
    // A stray fix can be hundreds of kilometres off, and must not push the meeting out of sight.
    const numbers = this.features.filter(({ properties }) => properties.kind !== "doubtful").flatMap((feature) => feature.geometry.coordinates.flat(3));
    if (numbers.length === 0) return;
    const corner = (pick) => this.project([0, 1].map((axis) => numbers.filter((_, at) => at % 2 === axis).reduce((a, b) => pick(a, b))));
    const [[left, bottom], [right, top]] = [corner(Math.min), corner(Math.max)];
    this.centre = [(left + right) / 2, (top + bottom) / 2];
    this.scale = 0.92 * Math.min(this.svg.clientWidth / Math.max(right - left, 20), this.svg.clientHeight / Math.max(bottom - top, 20));
    this.draw();
  }

  /** @returns {SVGElement[]} */
  tiles() {
    if (this.setup.planar || !this.setup.tile_url) return [];
    const zoom = Math.max(0, Math.min(18, Math.round(Math.log2((this.scale * EQUATOR) / 256))));
    const [count, size] = [2 ** zoom, (EQUATOR / 2 ** zoom) * this.scale];
    const [left, top] = this.pixel([-EQUATOR / 2, -EQUATOR / 2]);
    const tiles = [];
    for (let x = Math.floor(-left / size); left + x * size < this.svg.clientWidth && tiles.length < 200; x++) {
      for (let y = Math.max(0, Math.floor(-top / size)); y < count && top + y * size < this.svg.clientHeight; y++) {
        const href = this.setup.tile_url.replace("{z}", zoom).replace("{x}", ((x % count) + count) % count).replace("{y}", y);
        tiles.push(shape("image", { href, x: left + x * size, y: top + y * size, width: size, height: size }));
      }
    }
    return tiles;
  }

  draw() {
    const at = (point) => this.pixel(this.project(point)).map((value) => value.toFixed(1));
    const line = (points) => `M${points.map(at).join("L")}`;
    const drawn = this.features.flatMap(({ geometry: { coordinates }, properties: { kind, object, bridge } }) => {
      const side = object === this.objects[0] ? "first" : "second";
      if (kind === "bead") return [shape("path", { class: `bead ${side}`, d: `${line(coordinates[0])}Z` })];
      if (kind === "region") return [shape("path", { class: "region", d: coordinates.flat().map((ring) => `${line(ring)}Z`).join("") })];
      if (kind === "doubtful") return [shape("path", { class: `doubtful ${side}`, d: `M${at(coordinates)}m-6 -6l12 12m0 -12l-12 12` })];
      if (kind !== "track") return [shape("circle", { class: "witness", cx: at(coordinates)[0], cy: at(coordinates)[1], r: 5 })];
      const dots = coordinates.map((point) => `M${at(point)}h0`).join("");
      return [shape("path", { class: `track ${side}${bridge ? " bridge" : ""}`, d: line(coordinates) }), shape("path", { class: `fixes ${side}`, d: dots })];
    });
    const perMetre = this.pixelsPerMetre(this.centre);
    const power = 10 ** Math.floor(Math.log10(140 / perMetre));
    const metres = power * ([5, 2].find((step) => step * power * perMetre <= 140) ?? 1);
    const label = shape("text", { x: 18, y: this.svg.clientHeight - 24 });
    label.textContent = length(metres);
    const bar = shape("path", { class: "scale", d: `M18 ${this.svg.clientHeight - 16}h${metres * perMetre}` });
    this.lenses = ["first", "second"].map((side) => shape("path", { class: `lens ${side}` }));
    this.svg.replaceChildren(...this.tiles(), ...this.lenses, ...drawn, bar, label);
    this.moveTo(this.time);
  }

  /** @param {number} time milliseconds since the Unix epoch */
  moveTo(time) {
    this.time = time;
    this.lenses.forEach((element, side) => element.setAttribute("d", this.lensOf(this.objects[side])));
  }

  /** @param {string} object @returns {string} empty if no bead covers it now */
  lensOf(object) {
    let lenses = "";
    for (const { geometry, properties } of this.features.filter(({ properties }) => properties.kind === "track" && properties.object === object)) {
      const times = properties.coordinateProperties.times.map(Date.parse);
      const bead = times.findIndex((start, at) => start <= this.time && this.time <= times[at + 1]);
      if (bead < 0) continue;
      const discs = [bead, bead + 1].flatMap((fix) => {
        const centre = this.project(geometry.coordinates[fix]);
        const radius = properties.coordinateProperties.accuracy[fix] + (properties.max_speeds[bead] * Math.abs(this.time - times[fix])) / 1000;
        return [this.pixel(centre), radius * this.pixelsPerMetre(centre)];
      });
      lenses += lens(...discs);
    }
    return lenses;
  }
}
