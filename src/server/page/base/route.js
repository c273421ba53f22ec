// The address bar holds all that decides what is shown: `#/section/id?filter=value`.

import { query } from "./api.js";

/** @typedef {{section: string, id: string, parameters: Record<string, string>}} Route */

/** @param {string} text @returns {string} */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** @returns {Route} */
export function route() {
  const [, section, id, parameters] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { section: section || "encounters", id: decoded(id ?? ""), parameters: Object.fromEntries(new URLSearchParams(parameters)) };
}

/** @param {string} section @param {string} [id] @param {import("./api.js").Parameters} [parameters] @returns {string} */
export const link = (section, id = "", parameters = {}) => `#/${section}${id && `/${encodeURIComponent(id)}`}${query(parameters)}`;

/** The present view with some parameters changed. @param {import("./api.js").Parameters} changes @returns {string} */
export function linkWith(changes) {
  const { section, id, parameters } = route();
  return link(section, id, { ...parameters, ...changes });
}
