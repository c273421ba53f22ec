// Builds elements. A string always becomes text and never markup, which keeps users' text harmless.

/** @typedef {string | Node | false | null | undefined | Content[]} Content */
/** @typedef {Record<string, any>} Attributes A function is a listener, and false or undefined is left out. */

/** @param {string} id of an element of index.html @returns {HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Content} content @returns {(string | Node)[]} */
const nodes = (content) => (Array.isArray(content) ? content.flatMap(nodes) : content ? [content] : []);

/** @template {Element} E @param {E} element @param {...Content} content @returns {E} */
export function fill(element, ...content) {
  element.replaceChildren(...nodes(content));
  return element;
}

/** Fills an element only if it would look different, so that focus and selection outlast a refresh.
 * @param {Element} element @param {...Content} content */
export function update(element, ...content) {
  const wanted = fill(/** @type {Element} */ (element.cloneNode()), content);
  if (!wanted.isEqualNode(element)) element.replaceChildren(...wanted.childNodes);
}

/** @param {Element} element @param {Attributes} attributes @param {Content} content @returns {any} */
function build(element, attributes, content) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, content);
}

/** @param {string} name @param {Attributes} [attributes] @param {...Content} content @returns {any} */
export const html = (name, attributes = {}, ...content) => build(document.createElement(name), attributes, content);

/** @param {string} name @param {Attributes} [attributes] @param {...Content} content @returns {any} */
export const svg = (name, attributes = {}, ...content) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, content);

/** @param {string} label @param {() => unknown} click @param {Attributes} [attributes] @returns {HTMLButtonElement} */
export const button = (label, click, attributes = {}) => html("button", { type: "button", click, ...attributes }, label);

/** @param {...Content} content @returns {HTMLElement} */
export const warning = (...content) => html("p", { class: "warning" }, content);

/** @param {Content[]} items @param {string} between @param {string} [last] @returns {Content[]} */
export const joined = (items, between, last = between) =>
  items.filter(Boolean).map((item, at, all) => [at > 0 && (at === all.length - 1 ? last : between), item]);
