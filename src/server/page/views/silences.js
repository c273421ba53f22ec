// The list of silences: who is dark now or, for files, every silence.

import { isLive, status } from "../base/api.js";
import { html, joined, warning } from "../base/dom.js";
import { counted, lasting, length, moment, pointOf } from "../base/format.js";
import { nameOf, named } from "../base/names.js";
import { term } from "../base/terms.js";
import { List } from "../parts/list.js";
import { overview } from "../parts/overview.js";
import { share } from "../parts/story.js";
import { silence, suspectCount } from "./silence.js";

/** @type {Record<string, string>} */
const STATES = { silent: "still unheard", heard: "heard again", lost: "lost" };

/** @param {any} row @returns {import("../base/dom.js").Content} */
function silenceRow(row) {
  const [best, suspects] = [row.suspects[0]?.encounter, suspectCount(row)];
  return [
    html("strong", {}, named(row.object)),
    html("span", { class: "figure", title: "The best suspect's priority" }, best && share(best.priority)),
    html("span", {}, `Unheard for ${lasting(row.length_s ?? 0)} from ${moment(row.last_fix.time)}`),
    html("small", {}, joined([STATES[row.state], row.state === "silent" && `within ${length(row.reach_m)}`, suspects === null ? "whom it met is unknown" : counted(suspects, "suspect"), row.routine && "routine"], " · ")),
  ];
}

/** @type {import("../page.js").Section} */
export const silences = {
  title: "Silences",
  side: () => new List({
    section: "silences",
    filters: [
      { name: "q", label: "Search by id or name" },
      ...(isLive() ? [] : [/** @type {import("../parts/list.js").Filter} */ ({ name: "state", label: "State", choices: [["", "Any state"], ["silent", "Still unheard"], ["heard", "Heard again"], ["lost", "Lost"]] })]),
    ],
    row: silenceRow,
    remarks: ({ total, partial, has_all_silences }) => [
      html("p", {}, `${counted(total, "silence")} of ${lasting(status.silence_after_s)} or more, `, isLive() ? "going on now, the oldest first" : ["by the best ", term("suspect")]),
      total === 0 && warning("No silence is listed. That is no alibi: only watched objects are followed, and shorter silences can hide meetings too."),
      partial && !has_all_silences && warning("This list is partial: other instances hold more silences and suspects."),
    ],
  }),
  main: ({ id }, list) => id ? silence(id) : overview(list, isLive() ? "Who is dark now" : "Who went dark",
    ["Each mark is where an object on this page of the list was last heard. Choose one to see its ", term("reach"), " and its ", term("suspect", "suspects"), "."],
    (row) => ({ at: pointOf(row.last_fix), symbol: "diamond", side: "first", label: nameOf(row.object) })),
};
