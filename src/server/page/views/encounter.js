// One encounter: its story, its evidence, and what can be done with it.

import { address, get, latestOnly, status } from "../base/api.js";
import { button, fill, html, joined, update, warning } from "../base/dom.js";
import { SIDES, learnNames, objectLink, objectsOf } from "../base/names.js";
import { link } from "../base/route.js";
import { Evidence, recordsOf } from "../parts/evidence.js";
import { MarkForm } from "../parts/mark.js";
import { saveReport } from "../parts/report.js";
import { Stage } from "../parts/stage.js";
import { facts, story } from "../parts/story.js";

/** @param {any} event @returns {number | undefined} */
const meetingDistance = (event) => status.rules.find((/** @type {any} */ { name }) => name === event.rule)?.within_m;

/** Without beads, the event still gives the witness and the silences. @param {any} event @returns {object} */
const bareEvidence = (event) => ({
  features: [],
  distances: [],
  answer: { objects: objectsOf(event), delay_s: event.delay_s, from: event.start, to: event.end, within_m: meetingDistance(event) ?? 0, uncovered: [] },
});

/** @param {string} id @returns {import("../page.js").Pane} */
export function encounter(id) {
  const path = `v1/encounters/${encodeURIComponent(id)}`;
  const [stage, mark, latestEvent, latestEvidence] = [new Stage(), new MarkForm(id), latestOnly(), latestOnly()];
  const [title, actions, outcome] = [html("h2"), html("div", { class: "actions" }), html("p", { class: "outcome", role: "status" })];
  const [words, figures, caveat] = [html("p", { class: "story" }), html("p", { class: "facts" }), html("div")];
  const parts = [html("div", { class: "heading" }, title), words, caveat, stage.element, figures];
  /** @type {any} */
  let event;
  /** The revision whose evidence is drawn, or on its way. */
  let drawn = 0;

  async function copyLink() {
    const href = address(link("encounters", id));
    try {
      await navigator.clipboard.writeText(href);
      fill(outcome, "The link is copied.");
    } catch {
      // Browsers offer the clipboard only to secure pages, and only with the user's leave.
      fill(outcome, `Copy this link: ${href}`);
    }
  }

  async function report() {
    await saveReport(event, parts).catch((error) => fill(outcome, html("span", { class: "ill" }, `The report was not saved: ${error.message}.`)));
  }

  async function draw() {
    const shown = event;
    const answers = await latestEvidence(Promise.all([get(`${path}/evidence`).catch((error) => error), recordsOf(objectsOf(shown))]));
    if (!answers) return;
    const [evidence, records] = answers;
    const hasFailed = evidence instanceof Error;
    // Only beads that are gone stay gone, so any other failure is tried again at the next refresh.
    if (hasFailed && /** @type {any} */ (evidence).status !== 410) drawn = 0;
    update(caveat, hasFailed ? warning(`The beads cannot be drawn: ${evidence.message}.`) : evidence.partial && warning("Only a part of this encounter's beads is held here, so the picture is incomplete."));
    stage.show(new Evidence(hasFailed ? bareEvidence(shown) : evidence, records, shown));
    update(actions,
      button("Copy link", copyLink),
      button("Save report", report),
      shown.place === undefined
        ? html("a", { href: link("ask", "check", { a: shown.objects[0], b: shown.objects[1], delay: shown.first && `${evidence.answer?.delay_s ?? Math.ceil(shown.delay_s)}s` }) }, "Ask about this pair")
        : html("a", { href: link("ask", "who", { place: shown.place, from: shown.start, to: shown.end, within: `${meetingDistance(shown) ?? 0}m` }) }, "Who else could have been there?"),
      !hasFailed && ["geojson", "svg"].map((format) => html("a", { href: `${path}/evidence?format=${format}`, download: `${id}.${format}` }, format === "svg" ? "SVG" : "GeoJSON")));
  }

  return {
    element: html("article", {}, parts, html("div", { class: "work" }, mark.element, actions, outcome)),
    async refresh() {
      const answer = await latestEvent(get(path));
      if (!answer) return;
      event = answer;
      learnNames(event.names);
      update(title, joined(objectsOf(event).map((object, at) => objectLink(object, SIDES[at])), " and "), event.place !== undefined && [" at ", html("bdi", { class: "place" }, event.place)]);
      update(words, story(event));
      update(figures, facts(event, meetingDistance(event)));
      mark.show(event.mark ?? undefined);
      if (drawn === event.revision) return;
      drawn = event.revision;
      await draw();
    },
  };
}
