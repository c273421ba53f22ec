// Shows the view that the address names, and keeps it up to date.

import { get, isLive, status } from "./base/api.js";
import { byId, fill, html, update, warning } from "./base/dom.js";
import { link, route } from "./base/route.js";
import { explainTermsIn } from "./base/terms.js";
import { showHealth, showNoAnswer } from "./parts/health.js";
import { ask } from "./views/ask.js";
import { encounters } from "./views/encounters.js";
import { objects } from "./views/objects.js";
import { silences } from "./views/silences.js";

/**
 * @typedef {object} Pane
 * @property {HTMLElement} element
 * @property {() => Promise<unknown>} refresh Brings it up to date. What it throws is shown above it.
 * @property {() => void} [close]
 * @property {boolean} [followsList] It is refreshed after the side pane, whose items it draws.
 */
/**
 * @typedef {object} Section
 * @property {string} title
 * @property {() => Pane} side
 * @property {(route: import("./base/route.js").Route, side: any) => Pane} main
 * @property {() => string} [subject] What the main pane is about, or "" for nothing. By default it is the route's id.
 */

const REFRESH_MS = 2000;
/** @type {Map<string, Section>} */
const SECTIONS = new Map(Object.entries({ encounters, silences, objects, ask }));

/** @type {{name: string, key: string, side: Pane, main: Pane} | undefined} */
let shown;

async function refresh() {
  if (!shown) return;
  const { side, main } = shown;
  const listed = side.refresh();
  if (main.followsList) await listed;
  const failure = await main.refresh().then(() => undefined, (error) => error);
  if (shown.main === main) {
    update(byId("failure"), failure && warning(`This cannot be shown: ${failure.message}.`));
    main.element.classList.toggle("stale", Boolean(failure));
    document.title = `${main.element.querySelector("h2")?.textContent || SECTIONS.get(shown.name)?.title} · alibi`;
  }
  await listed;
}

/** Builds the panes that the route has changed. @param {boolean} isForced builds the main pane in any case */
async function navigate(isForced = false) {
  const { section: name, id, parameters } = route();
  const section = SECTIONS.get(name);
  if (!section) return location.replace(link("encounters"));
  const subject = section.subject?.() ?? id;
  const key = `${name}/${subject || location.hash}`;
  const before = shown;
  if (before?.name !== name) before?.side.close?.();
  const side = before?.name === name ? before.side : section.side();
  const main = before?.key === key && !isForced ? before.main : section.main(route(), side);
  shown = { name, key, side, main };
  document.body.classList.toggle("chosen", subject !== "");
  for (const tab of byId("tabs").children) tab.ariaCurrent = tab.getAttribute("href") === link(name) ? "page" : null;
  byId("back").setAttribute("href", link(name, "", parameters));
  byId("back").hidden = name === "ask";
  if (side !== before?.side) fill(byId("side"), side.element);
  if (main !== before?.main) {
    fill(byId("main"), main.element);
    fill(byId("failure"));
    // On a phone the chosen thing takes the list's place, so the focus must move with it.
    if (before && subject && matchMedia("(max-width: 820px)").matches) {
      byId("detail").focus({ preventScroll: true });
      scrollTo(0, 0);
    }
  }
  await refresh();
}

fill(byId("tabs"), [...SECTIONS].map(([name, { title }]) => html("a", { href: link(name) }, title)));
explainTermsIn(byId("tip"));
byId("skip").addEventListener("click", () => byId("detail").focus());
addEventListener("hashchange", () => shown && navigate());
// A view sends "stale" once it has changed something on the monitor, and "restart" to be built anew.
addEventListener("stale", refresh);
addEventListener("restart", () => navigate(true));
for (;;) {
  if (!document.hidden || !shown) {
    try {
      Object.assign(status, await get("v1/status"));
      showHealth();
      if (!shown) await navigate();
      else if (isLive()) await refresh();
    } catch (error) {
      showNoAnswer(/** @type {Error} */ (error));
    }
  }
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
