// The state of the feed, and everything that makes a list less than the whole truth.

import { isLive, status } from "../base/api.js";
import { byId, html, joined, update } from "../base/dom.js";
import { count, counted, lasting, stamp } from "../base/format.js";

/** @returns {string} */
function state() {
  if (!isLive()) return status.files.map((/** @type {string} */ path) => path.split("/").pop()).join(", ");
  if (status.not_ready_because) return status.not_ready_because;
  if (status.silence_s === null) return "no fixes yet";
  return status.silence_s > 60 ? `nothing heard for ${lasting(status.silence_s)}` : "live";
}

/** @returns {string[]} */
function notices() {
  const dropped = Object.entries(status.dropped).filter(([reason]) => reason !== "repeat");
  const elsewhere = status.has_all_encounters ? "All encounters are listed, but tracks and evidence may be missing." : "Their encounters are not listed here.";
  return [
    status.partial && `This view is partial: other instances hold some of the objects. ${elsewhere}`,
    status.unknown_until && `Some fixes were given up, so coverage until ${stamp(status.unknown_until)} is unknown.`,
    ...status.warnings.map((/** @type {string} */ words) => (words.endsWith(".") ? words : `${words}.`)),
    status.coverage_gaps > 0 && `The tracks have ${counted(status.coverage_gaps, "coverage gap")}. Whom an object met during one is unknown.`,
    dropped.length > 0 && `Some records were dropped: ${dropped.map(([reason, number]) => `${count(number)} as ${reason.replaceAll("_", " ")}`).join(", ")}.`,
  ].filter(Boolean);
}

export function showHealth() {
  const words = state();
  update(byId("state"), html("bdi", { class: !isLive() ? "" : words === "live" ? "well" : "ill" }, words));
  update(byId("figures"), joined([
    counted(status.objects, "object"),
    `${count(status.fixes)} fixes`,
    isLive() && status.lag > 0 && `lag ${count(status.lag)}`,
    isLive() && status.event_time && `event time ${stamp(status.event_time)} UTC`,
  ], " · "));
  const all = notices();
  byId("notices").hidden = all.length === 0;
  update(byId("first-notice"), html("b", {}, `${counted(all.length, "warning")}: `), html("span", {}, all.join(" ")));
  update(byId("all-notices"), all.map((notice) => html("li", {}, notice)));
}

/** @param {Error} error */
export function showNoAnswer(error) {
  update(byId("state"), html("span", { class: "ill" }, `no answer from the monitor (${error.message}), so this page may be out of date`));
}
