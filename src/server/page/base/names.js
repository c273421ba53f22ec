// What objects are called. An object without a name goes by its id.

import { html } from "./dom.js";
import { link } from "./route.js";

/** The classes that colour the two objects of a pair. */
export const SIDES = ["first", "second"];

/** @type {Map<string, string>} */
const known = new Map();

/** @param {Record<string, string | null>} [names] by id */
export function learnNames(names = {}) {
  for (const [id, name] of Object.entries(names)) if (name) known.set(id, name);
}

/** @param {string} id @returns {string} */
export const nameOf = (id) => known.get(id) ?? id;

/** `bdi` keeps right-to-left text from reordering the sentence around it.
 * @param {string} id @param {string} [side] @returns {HTMLElement} */
export const named = (id, side) => html("bdi", { class: side }, nameOf(id));

/** The name and the id, leading to the object's own view. @param {string} id @param {string} [side] @returns {HTMLElement} */
export const objectLink = (id, side) =>
  html("a", { href: link("objects", id), class: side }, named(id), known.has(id) && [" ", html("small", {}, html("bdi", {}, id))]);
