// Saves an encounter as one HTML file, which has no script and makes no request.

import { address, status } from "../base/api.js";
import { html } from "../base/dom.js";
import { duration, lasting, place, pointOf, stamp } from "../base/format.js";
import { nameOf, partiesOf } from "../base/names.js";
import { TERMS } from "../base/terms.js";

const STYLES = ["page.css", "map/map.css"];
const POLICY = "default-src 'none'; style-src 'unsafe-inline'";

/** A copy without what needs the monitor: controls, tiles and links. @param {Element} element @returns {Element} */
function still(element) {
  const copy = /** @type {Element} */ (element.cloneNode(true));
  for (const part of copy.querySelectorAll("button, input, image, .actions, .controls, .pointer, .tile-switch, .player, [hidden]")) part.remove();
  for (const part of copy.querySelectorAll("*")) for (const name of ["href", "tabindex", "aria-describedby"]) part.removeAttribute(name);
  return copy;
}

/** @param {any} event @returns {HTMLElement} */
function record(event) {
  const span = (/** @type {any} */ times) => `${stamp(times.start)} to ${stamp(times.end)} UTC (${duration(times)})`;
  const rows = [
    ["Encounter", `${event.id}, revision ${event.revision}`],
    ...(event.place === undefined ? [] : [["Place", html("bdi", {}, event.place)]]),
    [event.place !== undefined ? "Could have been there" : event.first !== undefined ? "Could have followed" : "Could have met", span(event)],
    ["Witness", `${place(pointOf(event.witness))} at ${stamp(event.witness.time)} UTC`],
    ...(event.first === undefined ? [] : [["First at the witness", [html("bdi", {}, nameOf(event.first)), `, by ${lasting(event.delay_s)}`]]]),
    ...event.silences.map((/** @type {any} */ silence) => ["Unheard", [html("bdi", {}, nameOf(silence.object)), `, ${span(silence)}`]]),
    ["Source", status.files?.join(", ") || "A live feed"],
    ...[...document.querySelectorAll("#all-notices li")].map((notice) => ["Warning", notice.textContent]),
    ["Saved", `${stamp(Date.now())} UTC`],
  ];
  return html("table", {}, rows.map(([name, value]) => html("tr", {}, html("th", {}, name), html("td", {}, value))));
}

/** @param {any} event @param {Element[]} parts of the page, as they look now */
export async function saveReport(event, parts) {
  const styles = await Promise.all(STYLES.map(async (path) => (await fetch(address(path))).text()));
  const { mark } = event;
  const body = html("body", { class: "report" },
    parts.map(still),
    mark && [html("h3", {}, `Marked as ${mark.verdict} at ${stamp(mark.time)} UTC`), html("p", { class: "note" }, mark.note)],
    html("h3", {}, "Record"), record(event));
  const used = new Set([...body.querySelectorAll("[data-term]")].map((term) => term.dataset.term));
  body.append(html("h3", {}, "Terms"), html("ul", {}, [...used].map((key) => html("li", {}, TERMS[key]))));
  const head = [
    html("meta", { charset: "utf-8" }),
    html("meta", { "http-equiv": "Content-Security-Policy", content: POLICY }),
    html("meta", { name: "viewport", content: "width=device-width, initial-scale=1" }),
    html("title", {}, `alibi: ${partiesOf(event).join(event.place === undefined ? " and " : " at ")}`),
  ];
  // The browser escapes all text as it serialises the elements. The styles are the page's own.
  const text = `<!doctype html>\n<html lang="en"><head>${head.map((part) => part.outerHTML).join("")}<style>${styles.join("")}</style></head>${body.outerHTML}</html>\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "text/html" }));
  html("a", { href, download: `alibi-${event.id}.html` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
