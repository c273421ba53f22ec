// The list of encounters.

import { query, status } from "../base/api.js";
import { html, joined, warning } from "../base/dom.js";
import { counted, duration, lasting, moment, pointOf } from "../base/format.js";
import { named, objectsOf, partiesOf } from "../base/names.js";
import { link } from "../base/route.js";
import { term } from "../base/terms.js";
import { List } from "../parts/list.js";
import { overview } from "../parts/overview.js";
import { mainSilences, share } from "../parts/story.js";
import { encounter } from "./encounter.js";

/** @typedef {import("../base/dom.js").Content} Content */

/** @param {any} event @returns {Content} */
export function encounterRow(event) {
  const [silence, second] = mainSilences(event);
  const unheard = second ? `Each unheard, for ${duration(silence)} and ${duration(second)}` : silence && [named(silence.object), ` unheard for ${duration(silence)}`];
  const isVisit = event.place !== undefined;
  const [whole, together] = isVisit ? ["Heard", "there"] : ["Both heard", "together"];
  const heard = event.together_s > 0 ? `${whole}, ${together} for ${lasting(event.together_s)}` : `${whole} throughout`;
  return [
    html("strong", {}, joined(objectsOf(event).map((id) => named(id)), " · "), isVisit && [" at ", html("bdi", { class: "place" }, event.place)]),
    html("span", { class: "figure", title: "Priority" }, share(event.priority)),
    html("span", {}, event.first === undefined ? unheard || heard : joined([[named(event.first), ` first, by ${lasting(event.delay_s)}`], unheard], " · ")),
    html("small", {},
      event.mark && [html("b", { class: `mark ${event.mark.verdict}` }, event.mark.verdict), " "],
      joined([moment(event.start), `up to ${duration(event)}`, event.grade, event.type !== "closed" && "open", status.rules.length > 1 && html("bdi", {}, event.rule)], " · ")),
  ];
}

/** Why an answer of `/v1/encounters` may be less than all that happened. @param {any} answer @returns {Content} */
export const encounterCaveats = ({ total, forgotten, partial }) => [
  total === 0 && warning("No encounter is listed. That is no alibi: filters, rules and coverage gaps all leave meetings out. ", html("a", { href: link("ask") }, "Ask about a pair"), " for a verdict."),
  forgotten > 0 && warning(`This list lacks ${counted(forgotten, "older encounter")} that the monitor no longer holds.`),
  partial && !status.has_all_encounters && warning("This list is partial: other instances hold more encounters."),
];

/** @type {import("../page.js").Section} */
export const encounters = {
  title: "Encounters",
  side: () => new List({
    section: "encounters",
    fixed: { sort: "priority" },
    filters: [
      { name: "q", label: "Search by id or name" },
      { name: "rule", label: "Rule", choices: [["", "All rules"], ...status.rules.map((/** @type {any} */ { name }) => [name, name])] },
      { name: "min_grade", label: "Grade", choices: [["", "Any grade"], ["likely", "Likely or certain"], ["certain", "Certain"]] },
      { name: "mark", label: "Mark", choices: [["", "Any mark"], ["unmarked", "Unmarked"], ["confirmed", "Confirmed"], ["dismissed", "Dismissed"]] },
    ],
    row: encounterRow,
    remarks: (answer) => [answer.total > 0 && html("p", {}, `${counted(answer.total, "encounter")}, the highest `, term("priority"), " first"), encounterCaveats(answer)],
    footer: (filters) => ["Export all that match: ", joined([["csv", "CSV"], ["jsonl", "JSON lines"], ["geojson", "GeoJSON"]].map(([format, words]) =>
      html("a", { href: `v1/encounters${query({ ...filters, format })}`, download: `encounters.${format}` }, words)), " · ")],
  }),
  main: ({ id }, list) => id ? encounter(id) : overview(list, "Where they could have met",
    ["Each mark is the ", term("witness"), " of an encounter on this page of the list. Choose one to see who was unheard, and why it matters."],
    (event) => ({ at: pointOf(event.witness), symbol: "diamond", side: "meet", label: partiesOf(event).join(" · ") })),
};
