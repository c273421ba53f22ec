// The list of encounters, the chosen one's timeline, and the feed's health.
// Whatever comes from the feed goes into the page as text, never as markup.

import { Plan, length, shape } from "./map.js";

const REFRESH_MS = 1000;
const PLAY_MS = 8000;

/** @param {string} id @returns {any} */
const $ = (id) => document.getElementById(id);

/** @type {Plan | undefined} */
let plan;
/** The chosen encounter's latest event, and its evidence. @type {{event: any, evidence?: any} | undefined} */
let chosen;
/** @type {number | undefined} */
let animation;

/** @param {string} name @param {...(string | Node)} children @returns {any} */
function element(name, ...children) {
  const made = document.createElement(name);
  made.append(...children);
  return made;
}

/** @param {string} path @returns {Promise<any>} */
async function get(path) {
  // An address with credentials in it cannot be fetched from, so they are left to the browser.
  const response = await fetch(new URL(path, location.origin + location.pathname));
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

/** @param {string | number} time @returns {string} */
const clock = (time) => new Date(time).toISOString().slice(0, 19).replace("T", " ");

/** @param {{start: string, end: string}} span @returns {string} */
const duration = ({ start, end }) => lasting((Date.parse(end) - Date.parse(start)) / 1000);

/** @param {number} seconds @returns {string} */
function lasting(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** What each reason for a priority means. */
const REASONS = {
  long_silence: "a long silence",
  both_silent: "both silent at once",
  unexplained_time: "more time than the distance needs",
  counterpart_waited: "the other waited within reach",
  stayed_put: "heard again in the same place",
  side_by_side: "side by side anyway",
  usual_berth: "at a usual berth",
  usual_silence: "a usual place to fall silent",
  usual_pair: "they often lie together",
  inside_zone: "most likely inside an excluded zone",
};

/** Who went unheard, and for how long at most. @param {any} event @returns {(string | Node)[]} */
function whoWasSilent({ objects, silences }) {
  const length = ({ start, end }) => Date.parse(end) - Date.parse(start);
  const longest = objects.flatMap((id) => silences.filter(({ object }) => object === id).sort((a, b) => length(b) - length(a)).slice(0, 1));
  if (longest.length === 0) return ["Both were heard throughout"];
  return longest.flatMap((silence, at) => [at > 0 ? ", " : "", element("bdi", silence.object), `${at > 0 ? "" : " was silent"} for ${duration(silence)}`]);
}

/** @param {any} event @returns {string} */
const why = ({ reasons }) => reasons.map((reason) => REASONS[reason] ?? reason).join(", ");

/** @param {any} status */
function showHealth(status) {
  const silence = status.silence_s;
  const state = status.not_ready_because ?? (silence === null ? "no fixes yet" : silence > 60 ? `nothing heard for ${Math.round(silence / 60)} min` : "live");
  $("state").textContent = state;
  $("state").className = state === "live" ? "well" : "";
  const dropped = Object.entries(status.dropped);
  const figures = [
    ["Event time (UTC)", status.event_time ? clock(status.event_time) : "not yet"],
    ["Fixes", status.fixes],
    ["Dropped", dropped.reduce((sum, [, count]) => sum + count, 0), dropped.map((entry) => entry.join(": ")).join("\n")],
    ["Lag", status.lag],
    ["Objects", status.objects],
    ["Coverage gaps", status.coverage_gaps],
    ["Open encounters", status.open_encounters],
  ];
  $("health").replaceChildren(
    ...figures.map(([name, value, title = ""]) => Object.assign(element("div", element("dt", name), element("dd", value.toLocaleString("en"))), { title })),
  );
  const notices = [
    status.partial && "This view is partial: other instances hold some of the objects.",
    status.unknown_until && `Some fixes were given up, so coverage until ${clock(status.unknown_until)} is unknown.`,
  ].filter(Boolean);
  $("notice").textContent = notices.join(" ");
  $("notice").hidden = notices.length === 0;
}

/** @param {{total: number, encounters: any[]}} answer */
function showList({ total, encounters }) {
  $("count").textContent = total === 0 ? "No encounters so far." : `${encounters.length} of ${total.toLocaleString("en")}, the highest priority first`;
  const list = $("list");
  const rows = new Map([...list.children].map((row) => [row.dataset.id, row]));
  encounters.forEach((event, rank) => {
    const row = rows.get(event.id) ?? element("li", element("button"));
    if (row.dataset.revision !== String(event.revision)) {
      Object.assign(row.dataset, { id: event.id, revision: event.revision });
      row.firstChild.onclick = () => choose(event);
      row.firstChild.replaceChildren(
        element("strong", element("bdi", event.objects[0]), " · ", element("bdi", event.objects[1])),
        element("span", event.priority.toFixed(2)),
        Object.assign(element("small", ...whoWasSilent(event)), { className: "silent" }),
        ...(event.reasons.length > 0 ? [Object.assign(element("small", why(event)), { className: "why" })] : []),
        element("small", `${clock(event.start).slice(5, 16)} · ${duration(event)} · ${event.grade} · ${event.type === "closed" ? "closed" : "open"}`),
        Object.assign(element("meter"), { value: event.priority, title: "priority" }),
      );
    }
    // A row that stays where it is keeps the keyboard's focus.
    if (list.children[rank] !== row) list.insertBefore(row, list.children[rank] ?? null);
  });
  [...list.children].slice(encounters.length).forEach((row) => row.remove());
  markChosen();
}

function markChosen() {
  for (const row of $("list").children) row.firstChild.setAttribute("aria-current", String(row.dataset.id === chosen?.event.id));
}

/** @param {any} event */
async function choose(event) {
  const isNew = chosen?.event.id !== event.id;
  const mine = (chosen = { event, evidence: isNew ? undefined : chosen.evidence });
  markChosen();
  const path = `v1/encounters/${event.id}/evidence`;
  const evidence = await get(path).catch((error) => error);
  if (chosen !== mine) return;
  const failed = evidence instanceof Error;
  $("hint").hidden = !failed;
  $("chosen").hidden = failed;
  if (failed) {
    $("hint").textContent = `There is no picture: ${evidence.message}.`;
    return;
  }
  mine.evidence = evidence;
  [$("first").textContent, $("second").textContent] = event.objects;
  [$("geojson").href, $("svg").href] = [path, `${path}?format=svg`];
  $("story").replaceChildren(...whoWasSilent(event), `. Priority ${event.priority.toFixed(2)}${event.reasons.length > 0 ? `: ${why(event)}` : ""}.`);
  $("facts").textContent =
    `Could have been within ${length(evidence.answer.within_m)} for up to ${duration(event)} from ${clock(event.start)} UTC. ` +
    (event.together_s > 0 ? `Probably together for ${lasting(event.together_s)}. ` : "") +
    `Straight lines come no nearer than ${length(event.line_distance_m)}. Rule ${event.rule}, ${event.grade}` +
    `${event.speed_exceeded ? "; a speed limit was exceeded" : ""}${event.cut_short ? "; it may have been cut short" : ""}` +
    `${event.coarse ? "; it rests on thinned history, which errs toward possible" : ""}.` +
    (evidence.answer.doubtful.length > 0 ? " Crosses are doubtful fixes, and dotted lines are bridges past them." : "");
  Object.assign($("slider"), { min: Date.parse(evidence.answer.from), max: Date.parse(evidence.answer.to) });
  if (isNew) {
    pause();
    $("slider").value = Date.parse(event.witness.time);
  }
  drawChart(evidence);
  plan.show(evidence, !isNew);
  slide();
}

/** @param {any} evidence */
function drawChart({ answer, distances }) {
  const [from, to] = [answer.from, answer.to].map(Date.parse);
  const x = (time) => (1000 * (Date.parse(time) - from)) / Math.max(to - from, 1);
  const top = Math.max(1, answer.within_m, ...distances.map((sample) => sample.least_m));
  $("chart").replaceChildren(
    ...answer.meetings.map(({ start, end }) => shape("rect", { x: x(start), width: Math.max(x(end) - x(start), 1), height: 60 })),
    shape("path", { d: `M${distances.map((sample) => `${x(sample.time)} ${58 - (56 * sample.least_m) / top}`).join("L")}` }),
  );
}

function slide() {
  if (!chosen?.evidence) return;
  const time = Number($("slider").value);
  const { answer, distances } = chosen.evidence;
  const off = (sample) => Math.abs(Date.parse(sample.time) - time);
  const least = distances.reduce((best, sample) => (off(sample) < off(best) ? sample : best)).least_m;
  const isPossible = least <= answer.within_m;
  const reading = `${clock(time)} UTC: ${isPossible ? "they could be meeting" : `at least ${length(least)} apart`}`;
  Object.assign($("reading"), { textContent: reading, className: isPossible ? "possible" : "" });
  $("slider").setAttribute("aria-valuetext", reading);
  plan.moveTo(time);
}

function pause() {
  cancelAnimationFrame(animation);
  animation = undefined;
  $("play").textContent = "Play";
}

function play() {
  const [slider, began] = [$("slider"), performance.now()];
  const frame = () => {
    const share = Math.min((performance.now() - began) / PLAY_MS, 1);
    slider.value = Number(slider.min) + share * (slider.max - slider.min);
    slide();
    if (share < 1) animation = requestAnimationFrame(frame);
    else pause();
  };
  $("play").textContent = "Pause";
  frame();
}

async function refresh() {
  try {
    const status = await get("v1/status");
    if (!plan) {
      plan = new Plan($("map"), status);
      $("credit").textContent = status.tile_credit ?? "";
      $("rule").append(...status.rules.map(({ name }) => new Option(name, name)), new Option("all rules", ""));
    }
    showHealth(status);
    const filters = { sort: "priority", rule: $("rule").value, min_grade: $("grade").value, object: $("object").value.trim() };
    const answer = await get(`v1/encounters?${new URLSearchParams(Object.entries(filters).filter(([, value]) => value))}`);
    showList(answer);
    const revised = answer.encounters.find((event) => event.id === chosen?.event.id && event.revision > chosen.event.revision);
    if (revised) await choose(revised);
  } catch (error) {
    Object.assign($("state"), { textContent: `no answer from the monitor (${error.message})`, className: "" });
  }
}

$("filters").addEventListener("input", refresh);
$("play").addEventListener("click", () => (animation === undefined ? play() : pause()));
$("slider").addEventListener("input", () => {
  pause();
  slide();
});
for (;;) {
  if (!document.hidden || !plan) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
