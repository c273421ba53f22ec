// The form that puts a question to the monitor. The question and its fields are the route, so an answer has a link.

import { get, latestOnly } from "../base/api.js";
import { fill, html } from "../base/dom.js";
import { link, route } from "../base/route.js";
import { check } from "../questions/check.js";

/**
 * @typedef {object} Field
 * @property {string} name Its parameter in the route.
 * @property {string} label
 * @property {string} [example]
 * @property {boolean} [isRequired]
 * @property {boolean} [isObject] Ids are suggested as part of an id or a name is typed.
 */
/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} help
 * @property {Field[]} fields
 * @property {(values: Record<string, string>) => Promise<import("../base/dom.js").Content>} answer It gets the fields that are filled in.
 */

/** By their ids in the route. The first is the default. @type {Map<string, Question>} */
const QUESTIONS = new Map([["check", check]]);

/** @returns {[string, Question]} */
const chosen = () => [...QUESTIONS].find(([id]) => id === route().id) ?? [...QUESTIONS][0];

/** @param {Field} field @param {string} value @returns {HTMLElement} */
function control({ name, label, example, isRequired, isObject }, value) {
  const [suggestions, latest] = [html("datalist", { id: `suggestions-${name}` }), latestOnly()];
  const suggest = async () => {
    const answer = await latest(get("v1/objects", { q: box.value, limit: 10 })).catch(() => undefined);
    if (answer) fill(suggestions, answer.objects.map((/** @type {any} */ object) => html("option", { value: object.id }, object.name)));
  };
  const box = html("input", { name, value, placeholder: example, required: isRequired, autocomplete: "off", autocapitalize: "off", ...(isObject && { list: suggestions.id, input: suggest }) });
  return html("label", {}, label, !isRequired && html("small", {}, " (optional)"), box, isObject && suggestions);
}

/** @returns {import("../page.js").Pane} */
function form() {
  const element = html("div", { class: "ask" });
  /** The route that the form shows. A refresh must not undo what has been typed since. */
  let shown = "";
  return {
    element,
    async refresh() {
      if (shown === location.hash) return;
      shown = location.hash;
      const [id, { title, help, fields }] = chosen();
      const submit = (/** @type {SubmitEvent} */ event) => {
        event.preventDefault();
        const values = [...new FormData(/** @type {HTMLFormElement} */ (event.target))].map(([name, value]) => [name, String(value).trim()]);
        shown = link("ask", id, Object.fromEntries(values));
        if (shown === location.hash) dispatchEvent(new Event("restart"));
        else location.assign(shown);
      };
      const others = [...QUESTIONS].filter(([other]) => other !== id).map(([other, question]) => html("a", { href: link("ask", other, route().parameters) }, question.title));
      fill(element,
        html("form", { submit }, html("h2", {}, title), html("p", {}, help), fields.map((field) => control(field, route().parameters[field.name] ?? "")), html("button", {}, "Ask")),
        others.length > 0 && html("nav", { "aria-label": "Other questions" }, others));
    },
  };
}

/** The fields that the route fills in, or nothing while a required one is missing. @returns {Record<string, string> | undefined} */
function values() {
  const [{ parameters }, [, { fields }]] = [route(), chosen()];
  if (fields.some(({ name, isRequired }) => isRequired && !parameters[name])) return undefined;
  return Object.fromEntries(fields.filter(({ name }) => parameters[name]).map(({ name }) => [name, parameters[name]]));
}

/** @type {import("../page.js").Section} */
export const ask = {
  title: "Ask",
  side: form,
  subject: () => (values() ? location.hash : ""),
  main() {
    const [given, [, question]] = [values(), chosen()];
    const element = html("article", {}, html("p", { class: "hint" }, given ? "Working it out…" : "The answer is drawn here."));
    // A question is asked once, and not again at each refresh.
    /** @type {Promise<unknown> | undefined} */
    let asked;
    return { element, refresh: async () => given && (asked ??= question.answer(given).then((answer) => fill(element, answer), (error) => Promise.reject(fill(element) && error))) };
  },
};
