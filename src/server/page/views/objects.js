// The list of objects.

import { status } from "../base/api.js";
import { html, joined, warning } from "../base/dom.js";
import { count, counted, moment, place, pointOf } from "../base/format.js";
import { List } from "../parts/list.js";
import { overview } from "../parts/overview.js";
import { object } from "./object.js";

const MOST_LISTED = 1000;

/** @type {import("../page.js").Section} */
export const objects = {
  title: "Objects",
  side: () => new List({
    section: "objects",
    most: MOST_LISTED,
    filters: [{ name: "q", label: "Search by id or name" }],
    row: ({ id, name, watched, last_fix }) => [
      html("strong", {}, html("bdi", {}, name ?? id)),
      html("span", { class: "figure" }),
      html("span", {}, joined([name && html("bdi", {}, id), `last heard ${moment(last_fix.time)}`], " · ")),
      html("small", {}, place(pointOf(last_fix)), status.can_watch && watched && " · watched"),
    ],
    remarks: ({ total, partial }) => [html("p", {}, counted(total, "object"), total > MOST_LISTED && `. Search to get past the first ${count(MOST_LISTED)}.`), partial && warning("This list is partial: other instances hold more objects.")],
  }),
  main: ({ id }, list) => id ? object(id) : overview(list, "Where they were last heard",
    "Each mark is an object on this page of the list. Choose one to see its track, its silences and its encounters.",
    (row) => ({ at: pointOf(row.last_fix), symbol: "diamond", side: "first", label: row.name ?? row.id })),
};
