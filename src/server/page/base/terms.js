// Terms that explain themselves on hover, focus or tap.

import { html } from "./dom.js";

/** @type {Record<string, string>} */
export const TERMS = {
  priority: "Priority runs from 0 to 1 and says what to read first. It is high for a meeting that is plausible, hidden in a silence, and out of the ordinary. It is not a probability.",
  score: "The score runs from 0 to 1 and ranks encounters by how plausible the meeting is. It is not a probability.",
  grade: "The grade is certain if the fixes prove the meeting, likely if the straight lines come within the meeting distance, and possible if only the speed limits allow it.",
  witness: "The witness is one time and place at which the meeting or the visit could have happened. It is an example, and no evidence that they were there.",
  bead: "A bead is everywhere that an object could have been between two of its fixes, given its speed limit. The map outlines the bead that each object is in at the chosen time.",
  lens: "An object's reach at the chosen time is every place that it could have got to from its last fix, and still left in time for its next.",
  region: "The meeting area is every place at which the two could have met, at some time.",
  lines: "Straight lines are the tracks that the two would have if each went straight from fix to fix at a steady speed.",
  least: "The least possible distance is how near the two could have been at that moment, given their fixes and speed limits.",
  coarse: "A coarse result was found with most of one track's older fixes left out. That errs toward possible, so it may be longer than the fixes allow.",
  together: "The time together is how long the two probably were within the meeting distance. The encounter's length is only the most that is possible.",
  silence: "An object is unheard, or silent, when it sends no fix for much longer than is usual for it.",
  place: "A place is a point, a line or an area that never moves. An object visits it by coming within the meeting distance of it.",
  delay: "With a delay, it also counts if one object comes to where the other was earlier. The times are those of the one that came later.",
  abridged: "The evidence is too long to draw in full, so short legs are merged and only the longest spans are listed. The verdict rests on all the fixes.",
  fix: "A fix is one position report.",
  doubtful: "A doubtful fix is at one end of a leg that breaks the speed limit. Dotted lines are bridges past such fixes, so that the true track is covered whichever is wrong.",
  suspect: "A suspect could have met the silent object, or has lingered where it could have got to. It is a lead and no proof.",
  reach: "The reach is how far from its last fix the object can have got at its speed limit. It takes no account of coasts or roads.",
  uncovered: "Time is uncovered if no bead spans it: before the first fix that is kept, after the last, or in a silence longer than max-gap. Whom the object met then is unknown.",
  long_silence: "A long silence lasts about twenty minutes or more, and is long for that object. It raises the priority.",
  both_silent: "Both were silent for much the same time, which counts most if the silences begin and end together. It raises the priority.",
  unexplained_time: "At its earlier pace, the object needed at most 70% of the silence to get to where it was heard again. That raises the priority.",
  counterpart_waited: "The other object lay still where the silent one had the time to go. That raises the priority.",
  stayed_put: "The object was heard again within 200 m of where it fell silent. That lowers the priority.",
  side_by_side: "The two were within three meeting distances of each other when the silence began or ended. That lowers the priority.",
  usual_berth: "By the learnt habits, the place is a berth or an anchorage. That lowers the priority.",
  usual_silence: "By the learnt habits, objects often fall silent there. That lowers the priority.",
  usual_pair: "By the learnt habits, these two often lie together. That lowers the priority.",
  inside_zone: "The witness lies in a zone that the rule leaves out, but they could also have met outside it. That lowers the priority most.",
};

/** @param {string} key of TERMS @param {string} [words] @returns {HTMLElement} */
export const term = (key, words = key) => html("span", { class: "term", tabindex: 0, "data-term": key }, words);

/** Shows the meaning of whichever term is pointed at or has the focus. @param {HTMLElement} tip */
export function explainTermsIn(tip) {
  /** @type {Element | undefined} */
  let explained;
  /** @param {EventTarget | null} target */
  const explain = (target) => {
    explained?.removeAttribute("aria-describedby");
    explained = (target instanceof Element && target.closest("[data-term]")) || undefined;
    tip.hidden = !explained;
    if (!explained) return;
    explained.setAttribute("aria-describedby", tip.id);
    tip.textContent = TERMS[explained.getAttribute("data-term") ?? ""];
    const { left, top, bottom } = explained.getBoundingClientRect();
    tip.style.left = `${Math.max(8, Math.min(left, innerWidth - tip.offsetWidth - 8))}px`;
    tip.style.top = `${bottom + tip.offsetHeight + 12 < innerHeight ? bottom + 6 : top - tip.offsetHeight - 6}px`;
  };
  for (const type of ["pointerover", "focusin", "click"]) addEventListener(type, ({ target }) => explain(target));
  addEventListener("keydown", ({ key }) => key === "Escape" && explain(null));
  addEventListener("scroll", () => explain(explained ?? null), true);
  addEventListener("hashchange", () => explain(null));
}
