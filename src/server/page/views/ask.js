// The form that puts a question to the monitor. The question and its fields are the route, so an answer has a link.

import { get, latestOnly } from "../base/api.js";
import { button, fill, html } from "../base/dom.js";
import { link, route } from "../base/route.js";
import { check } from "../questions/check.js";
import { who } from "../questions/who.js";

/**
 * @typedef {object} Field
 * @property {string} name Its parameter in the route.
 * @property {string} [label]
 * @property {string} [example]
 * @property {boolean} [isRequired]
 * @property {boolean} [isObject] Ids are suggested as part of an id or a name is typed.
 * @property {boolean} [isFurther] It is hidden while it is empty, until the user asks for one more.
 * @property {boolean} [isAlternative] One of these is needed, and filling it in empties the others.
 * @property {(value: string) => HTMLElement} [control] What stands in place of a labelled text box.
 */
/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} help
 * @property {Field[]} fields
 * @property {string[]} [choices] Parameters that links in the answer set. `answer` gets them too, and a new question drops them.
 * @property {(fillIn: (name: string, value: string) => void) => Promise<import("../base/dom.js").Content>} [prompt] What is shown until it is asked.
 * @property {(values: Record<string, string>) => Promise<import("../base/dom.js").Content>} answer It gets the fields that are filled in.
 */

/** By their ids in the route. The first is the default. @type {Map<string, Question>} */
const QUESTIONS = new Map(Object.entries({ check, who }));

/** @returns {[string, Question]} */
const chosen = () => [...QUESTIONS].find(([id]) => id === route().id) ?? [...QUESTIONS][0];

/** @param {Field} field @param {string} value @returns {HTMLElement} */
function control({ name, label, example, isRequired, isObject, isFurther, isAlternative }, value) {
  const [suggestions, latest] = [html("datalist", { id: `suggestions-${name}` }), latestOnly()];
  const suggest = async () => {
    const answer = await latest(get("v1/objects", { q: box.value, limit: 10 })).catch(() => undefined);
    if (answer) fill(suggestions, answer.objects.map((/** @type {any} */ object) => html("option", { value: object.id }, object.name)));
  };
  const box = html("input", { name, value, placeholder: example, required: isRequired, autocomplete: "off", autocapitalize: "off", ...(isObject && { list: suggestions.id, input: suggest }) });
  return html("label", { hidden: isFurther && !value }, label, !isRequired && !isAlternative && html("small", {}, " (optional)"), box, isObject && suggestions);
}

/** The further fields are followed by a button that shows one more. @param {Field[]} fields @returns {import("../base/dom.js").Content} */
function controls(fields) {
  const all = fields.map((field) => {
    const value = route().parameters[field.name] ?? "";
    return field.control?.(value) ?? control(field, value);
  });
  const spare = all.filter((label, at) => fields[at].isFurther && label.hidden);
  const more = button("Add an object", () => {
    const label = /** @type {HTMLElement} */ (spare.shift());
    [label.hidden, more.hidden] = [false, spare.length === 0];
    label.querySelector("input")?.focus();
  }, { hidden: spare.length === 0 });
  const last = fields.findLastIndex(({ isFurther }) => isFurther);
  return all.map((label, at) => [label, at === last && more]);
}

/** @returns {import("../page.js").Pane & {fillIn: (name: string, value: string) => void}} */
function form() {
  const element = html("div", { class: "ask" });
  /** The route that the form shows. A refresh must not undo what has been typed since. */
  let shown = "";
  const box = (/** @type {string} */ name) => element.querySelector(`[name=${name}]`);
  /** @param {string} filled */
  const emptyAlternativesTo = (filled) => {
    const names = chosen()[1].fields.filter(({ isAlternative }) => isAlternative).map(({ name }) => name);
    if (!names.includes(filled)) return;
    for (const name of names) if (name !== filled) Object.assign(box(name), { value: "" }).dispatchEvent(new Event("change"));
  };
  for (const type of ["input", "change"]) element.addEventListener(type, (/** @type {any} */ { target }) => emptyAlternativesTo(target.name));
  return {
    element,
    fillIn(name, value) {
      box(name).value = value;
      emptyAlternativesTo(name);
    },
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
      const tabs = [...QUESTIONS].map(([other, question]) => html("a", { href: link("ask", other), "aria-current": other === id && "page" }, question.title));
      fill(element,
        html("nav", { "aria-label": "Questions" }, tabs),
        html("form", { submit, "aria-label": title }, html("p", {}, help), controls(fields), html("button", {}, "Ask")));
    },
  };
}

/** The fields that the route fills in, or nothing while a required one is missing. @returns {Record<string, string> | undefined} */
function values() {
  const [{ parameters }, [, { fields, choices = [] }]] = [route(), chosen()];
  const alternatives = fields.filter(({ isAlternative }) => isAlternative);
  if (alternatives.length > 0 && !alternatives.some(({ name }) => parameters[name])) return undefined;
  if (fields.some(({ name, isRequired }) => isRequired && !parameters[name])) return undefined;
  return Object.fromEntries([...fields.map(({ name }) => name), ...choices].filter((name) => parameters[name]).map((name) => [name, parameters[name]]));
}

/** @type {import("../page.js").Section} */
export const ask = {
  title: "Ask",
  side: form,
  subject: () => (values() ? location.hash : ""),
  main(_, side) {
    const [given, [, question]] = [values(), chosen()];
    const element = html("article", {}, html("p", { class: "hint" }, given ? "Working it out…" : "The answer is drawn here."));
    // A question is asked once, and not again at each refresh.
    /** @type {Promise<unknown> | undefined} */
    let asked;
    const content = () => (given ? question.answer(given) : question.prompt?.(side.fillIn));
    return { element, refresh: async () => (asked ??= content()?.then((answer) => fill(element, answer), (error) => Promise.reject(fill(element) && error))) };
  },
};
