// Pans and zooms by mouse, keyboard and fingers.

/** @typedef {import("../base/format.js").Point} Point */

const KEY_STEP = 80;
/** A pointer that moves fewer pixels while it is down has clicked. */
const CLICK_SLACK = 5;
/** @type {Record<string, Point>} */
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
/** @type {Record<string, number>} */
const ZOOMS = { "+": 2, "=": 2, "-": 0.5 };

/**
 * @param {SVGSVGElement} element
 * @param {import("./camera.js").Camera} camera
 * @param {{moved: () => void, pointed: (pixel: Point) => void, clicked: (pixel: Point) => void, reset: () => void}} on
 */
export function followGestures(element, camera, on) {
  /** The pointers that are down. @type {Map<number, Point>} */
  const held = new Map();
  /** Where the only pointer went down, until it drags. @type {Point | undefined} */
  let pressed;
  /** @param {MouseEvent} event @returns {Point} */
  const pixel = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const grip = () => {
    const [a, b = a] = held.values();
    return { x: (a[0] + b[0]) / 2, y: (a[1] + b[1]) / 2, spread: Math.hypot(a[0] - b[0], a[1] - b[1]) };
  };

  element.addEventListener("pointerdown", (event) => {
    on.pointed(pixel(event));
    // Capturing the pointer would take the click away from a link.
    if (event.button !== 0 || /** @type {Element} */ (event.target).closest("a")) return;
    held.set(event.pointerId, pixel(event));
    pressed = held.size === 1 ? pixel(event) : undefined;
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (!held.has(event.pointerId)) return on.pointed(pixel(event));
    const before = grip();
    held.set(event.pointerId, pixel(event));
    const after = grip();
    if (pressed && Math.hypot(after.x - pressed[0], after.y - pressed[1]) > CLICK_SLACK) pressed = undefined;
    camera.pan(after.x - before.x, after.y - before.y);
    if (before.spread > 0 && after.spread > 0) camera.zoom(after.spread / before.spread, [after.x, after.y]);
    on.moved();
  });
  element.addEventListener("pointerup", (event) => held.delete(event.pointerId) && pressed && on.clicked(pixel(event)));
  element.addEventListener("pointercancel", ({ pointerId }) => held.delete(pointerId));
  element.addEventListener("dblclick", (event) => {
    camera.zoom(2, pixel(event));
    on.moved();
  });
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    const isInPixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL;
    camera.zoom(Math.exp(-event.deltaY / (isInPixels ? 300 : 10)), pixel(event));
    on.moved();
  }, { passive: false });
  element.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === "0") return on.reset();
    if (key in ARROWS) camera.pan(ARROWS[key][0] * KEY_STEP, ARROWS[key][1] * KEY_STEP);
    else if (key in ZOOMS) camera.zoom(ZOOMS[key]);
    else return;
    event.preventDefault();
    on.moved();
  });
}
