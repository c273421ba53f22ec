// What is shown while nothing in a list is chosen: the whole page of the list on one map.

import { html } from "../base/dom.js";
import { link, route } from "../base/route.js";
import { MapView } from "../map.js";

/**
 * @param {import("./list.js").List} list
 * @param {string} title
 * @param {import("../base/dom.js").Content} words
 * @param {(item: any) => import("../map/pins.js").Pin} pin
 * @returns {import("../page.js").Pane}
 */
export function overview(list, title, words, pin) {
  const map = new MapView();
  return {
    element: html("article", {}, html("div", { class: "heading" }, html("h2", {}, title)), html("p", { class: "story" }, words), map.element),
    followsList: true,
    async refresh() {
      const { section, parameters } = route();
      const pins = list.items.map((item, at) => ({ ...pin(item), href: link(section, item.id, parameters), ...(at >= 10 && { label: undefined }) }));
      map.element.hidden = pins.length === 0;
      if (pins.length > 0) map.show({ pins, legend: [], framings: [{ name: "All listed", points: pins.map(({ at }) => at) }] });
    },
  };
}
