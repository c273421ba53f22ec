// What objects are called. An object without a name goes by its id.

import { html } from "./dom.js";
import { link } from "./route.js";

/** The classes that colour the objects of an encounter or a question. */
export const SIDES = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth"];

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

/** An encounter's objects. In a visit, the second of its `objects` is only the place's name. @param {any} event @returns {string[]} */
export const objectsOf = ({ objects, place }) => (place === undefined ? objects : objects.slice(0, 1));

/** What an encounter's objects are called, and then its place if it has one. @param {any} event @returns {string[]} */
export const partiesOf = (event) => [...objectsOf(event).map(nameOf), ...(event.place === undefined ? [] : [event.place])];

/** The name and the id, leading to the object's own view. @param {string} id @param {string} [side] @returns {HTMLElement} */
export const objectLink = (id, side) =>
  html("a", { href: link("objects", id), class: side }, named(id), known.has(id) && [" ", html("small", {}, html("bdi", {}, id))]);
