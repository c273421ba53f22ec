// A paged list with filters. The filters and the page are parameters of the route.

import { get, latestOnly } from "../base/api.js";
import { html, update, warning } from "../base/dom.js";
import { count } from "../base/format.js";
import { learnNames } from "../base/names.js";
import { link, linkWith, route } from "../base/route.js";

/** @typedef {import("../base/dom.js").Content} Content */
/** @typedef {{name: string, label: string, choices?: [value: string, words: string][]}} Filter Without choices, it is a search box. */
/**
 * @typedef {object} Listing
 * @property {string} section It also names the route under `/v1`, and the list in that route's answer.
 * @property {Filter[]} filters
 * @property {Record<string, string>} [fixed] Parameters of every request.
 * @property {number} [most] The route takes no offset, and lists no more than so many.
 * @property {(item: any) => Content} row
 * @property {(answer: any) => Content} remarks What the list leaves out, or why it is empty.
 * @property {(parameters: Record<string, string>) => Content} [footer]
 */

const PAGE = 50;
const TYPING_MS = 200;

/** @param {Filter} filter @returns {HTMLInputElement} */
function control({ name, label, choices }) {
  let typing = 0;
  const change = () => location.assign(linkWith({ [name]: field.value, offset: "" }));
  // One search is one step of the back button, however many keys it takes.
  const search = () => field.isConnected && location[route().parameters[name] ? "replace" : "assign"](linkWith({ [name]: field.value.trim(), offset: "" }));
  const input = () => {
    clearTimeout(typing);
    typing = setTimeout(search, TYPING_MS);
  };
  const field = choices
    ? html("select", { name, change, "aria-label": label }, choices.map(([value, words]) => html("option", { value }, words)))
    : html("input", { name, input, type: "search", placeholder: label, "aria-label": label });
  return field;
}

/** The up and down keys move between rows. @param {KeyboardEvent} event */
function step(event) {
  const row = /** @type {Element} */ (event.target).closest("li");
  const next = event.key === "ArrowDown" ? row?.nextElementSibling : event.key === "ArrowUp" ? row?.previousElementSibling : undefined;
  if (!next) return;
  event.preventDefault();
  next.querySelector("a")?.focus();
}

/** @param {Element} anchor @param {string | false} href */
const leadTo = (anchor, href) => (href ? anchor.setAttribute("href", href) : anchor.removeAttribute("href"));

export class List {
  latest = latestOnly();
  summary = html("div", { class: "summary" });
  rows = html("ol", { class: "rows", keydown: step });
  previous = html("a", { rel: "prev" }, "‹ Previous");
  position = html("span", { role: "status" });
  next = html("a", { rel: "next" }, "Next ›");
  pager = html("nav", { class: "pager", "aria-label": "Pages", hidden: true }, this.previous, this.position, this.next);
  footer = html("div", { class: "footer" });
  /** Those on this page. @type {any[]} */
  items = [];
  closed = new AbortController();

  /** @param {Listing} listing */
  constructor(listing) {
    this.listing = listing;
    this.fields = listing.filters.map(control);
    this.element = html("div", { class: "list" }, html("div", { class: "filters", role: "search" }, this.fields), this.summary, this.rows, this.pager, this.footer);
    addEventListener("hashchange", () => this.showFilters(), { signal: this.closed.signal });
    this.showFilters();
  }

  close() {
    this.closed.abort();
  }

  showFilters() {
    for (const field of this.fields) {
      const value = route().parameters[field.name] ?? "";
      if (field.value.trim() !== value) field.value = value;
    }
  }

  async refresh() {
    const { section, fixed, most, remarks, footer } = this.listing;
    const { parameters } = route();
    const filters = { ...fixed, ...Object.fromEntries(this.fields.filter(({ name }) => parameters[name]).map(({ name }) => [name, parameters[name]])) };
    const offset = Number(parameters.offset) || 0;
    try {
      const answer = await this.latest(get(`v1/${section}`, { ...filters, ...(most ? { limit: offset + PAGE } : { offset, limit: PAGE }) }));
      if (!answer) return;
      learnNames(answer.names);
      this.items = answer[section].slice(most ? offset : 0);
      const shown = this.items.length > 0 ? `${count(offset + 1)}–${count(offset + this.items.length)}` : "0";
      update(this.summary, remarks(answer));
      update(this.position, `${shown} of ${count(answer.total)}`);
      leadTo(this.previous, offset > 0 && linkWith({ offset: Math.max(0, offset - PAGE) || "" }));
      leadTo(this.next, offset + PAGE < Math.min(answer.total, most ?? Infinity) && linkWith({ offset: offset + PAGE }));
      this.pager.hidden = false;
      update(this.footer, footer?.(filters));
    } catch (error) {
      this.items = [];
      update(this.summary, warning(`There is no list: ${/** @type {Error} */ (error).message}.`));
      update(this.footer);
      this.pager.hidden = true;
    }
    this.showRows();
  }

  /** A row that stays where it is keeps the keyboard's focus. */
  showRows() {
    const { id, parameters } = route();
    const before = new Map([...this.rows.children].map((row) => [row.dataset.id, row]));
    const isNew = !this.items.some((item) => before.has(item.id));
    this.items.forEach((item, at) => {
      const row = before.get(item.id) ?? html("li", { "data-id": item.id }, html("a"));
      const anchor = row.firstChild;
      anchor.href = link(this.listing.section, item.id, parameters);
      anchor.setAttribute("aria-current", String(item.id === id));
      // The list is one stop of the Tab key.
      anchor.tabIndex = item.id === id || (at === 0 && !this.items.some((other) => other.id === id)) ? 0 : -1;
      update(anchor, this.listing.row(item));
      if (this.rows.children[at] !== row) this.rows.insertBefore(row, this.rows.children[at] ?? null);
    });
    for (const row of [...this.rows.children].slice(this.items.length)) row.remove();
    if (isNew) (this.rows.querySelector("[aria-current=true]") ?? this.rows.firstChild)?.scrollIntoView({ block: "nearest" });
  }
}
