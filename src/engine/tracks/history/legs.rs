//! A necklace as the coarse layer sees it. Old slots have been thinned for good, and newer ones are
//! thinned as they are read, to the same result.

use super::thinning::Thinning;
use crate::engine::settings::model::Model;
use crate::engine::time::Time;
use crate::engine::tracks::layer::Layer;
use crate::engine::tracks::leg::Leg;
use crate::engine::tracks::necklace::StoredNecklace;
use crate::engine::tracks::repairs::positions;

/// Gives `take` the legs of a layer that share a moment with a span, in order.
pub fn for_each_leg(
    necklace: &StoredNecklace,
    layer: Layer,
    span: [Time; 2],
    model: &Model,
    take: impl FnMut(Leg),
) {
    match layer {
        Layer::Fine => necklace.detailed(span, model).for_each(take),
        Layer::Coarse => thin_where(necklace, span, model, |_| true, take),
    }
}

pub fn of(necklace: &StoredNecklace, layer: Layer, span: [Time; 2], model: &Model) -> Vec<Leg> {
    let mut legs = Vec::new();
    for_each_leg(necklace, layer, span, model, |leg| legs.push(leg));
    legs
}

/// The leg of a layer that starts at `start`, or goes on through it.
pub fn leg_at(necklace: &StoredNecklace, layer: Layer, start: Time, model: &Model) -> Option<Leg> {
    let mut found = None;
    for_each_leg(necklace, layer, [start + 1; 2], model, |leg| {
        if leg.time[0] <= start {
            found = Some(leg);
        }
    });
    found
}

/// As [`for_each_leg`], but of the slots that are still whole, it thins only those whose time is `wanted`.
pub fn thin_where(
    necklace: &StoredNecklace,
    [from, to]: [Time; 2],
    model: &Model,
    wanted: impl Fn([Time; 2]) -> bool,
    mut take: impl FnMut(Leg),
) {
    let Some(thinning) = model.detail.map(Thinning::new) else {
        return necklace.during([from, to], model).for_each(take);
    };
    let (fixes, maker) = (necklace.fixes(), necklace.maker(model));
    let mut next = necklace.count_before(from).saturating_sub(1);
    while next + 1 < fixes.len() && fixes[next].time <= to {
        let slot = if fixes[next].is_thinned() {
            next..next + 1
        } else {
            positions(fixes, thinning.slot_at(fixes[next].time))
        };
        let end = slot.end.min(fixes.len() - 1);
        let is_thin = fixes[next].is_thinned() || wanted([fixes[slot.start].time, fixes[end].time]);
        let mut give = |[first, last]: [usize; 2]| {
            let time = [fixes[first].time, fixes[last].time];
            if time[0] < time[1] && time[0] <= to && from <= time[1] {
                let leg = if last == first + 1 {
                    necklace.leg(first, &maker)
                } else {
                    Leg::plain(time, maker.plain(&fixes[first], &fixes[last]))
                };
                take(if is_thin { as_thinned(leg, thinning) } else { leg });
            }
        };
        if is_thin && thinning.applies(fixes, &slot) {
            let mut kept = thinning.choose(fixes, slot, necklace.repairs(), &maker);
            kept.push(end);
            kept.array_windows().copied().for_each(give);
        } else {
            (next..end)
                .take_while(|&first| fixes[first].time <= to)
                .for_each(|first| give([first, first + 1]));
        }
        next = end;
    }
}

/// Once a necklace is thinned, a short silence looks like a leg that replaces others. So neither counts as one.
pub fn as_thinned(mut leg: Leg, thinning: Thinning) -> Leg {
    leg.silence.take_if(|silence| silence.duration() <= thinning.longest_merged());
    leg
}
