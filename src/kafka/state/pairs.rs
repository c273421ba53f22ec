//! The stored form of one pair's ledger.

use anyhow::Context;

use super::format::{self, PAIR};
use crate::engine::habits::Surroundings;
use crate::engine::{
    Claim, ContactSummary, Encounter, Grade, Hidden, MeetingPoint, Ownership, PairState, Particulars,
    Published, Reasons, Settled, Silence, Silences, Subject, Unheard,
};
use crate::proto::state::{StoredPair, stored_pair};

pub fn key(Subject { rule, objects: [first, second] }: &Subject) -> Vec<u8> {
    format::key(PAIR, [rule, first, second])
}

/// `None` once the pair has ended.
pub fn encode(
    pair @ PairState { subject, settled, published, closed, unsettled_from }: &PairState,
) -> Option<Vec<u8>> {
    (!pair.has_ended()).then(|| {
        let [first, second] = subject.objects.each_ref().map(ToString::to_string);
        let version = if *unsettled_from == [None; 2] { format::FIRST_VERSION } else { format::WITH_RUNS };
        format::encode_as(
            version,
            &StoredPair {
                rule: subject.rule.to_string(),
                first,
                second,
                settled: settled.iter().map(store_settled).collect(),
                published: published.iter().map(store_published).collect(),
                closed: closed[0].concat(),
                closed_coarse: closed[1].concat(),
                unsettled_from: unsettled_from[0],
                coarse_unsettled_from: unsettled_from[1],
            },
        )
    })
}

pub fn decode(bytes: &[u8]) -> anyhow::Result<PairState> {
    let StoredPair {
        rule,
        first,
        second,
        settled,
        published,
        closed,
        closed_coarse,
        unsettled_from,
        coarse_unsettled_from,
    } = format::decode(bytes)?;
    Ok(PairState {
        subject: Subject { rule: rule.into(), objects: [first.into(), second.into()] },
        settled: settled.iter().map(load_settled).collect::<anyhow::Result<_>>()?,
        published: published.iter().map(load_published).collect::<anyhow::Result<_>>()?,
        closed: [closed, closed_coarse].map(|times| times.as_chunks().0.to_vec()),
        unsettled_from: [unsettled_from, coarse_unsettled_from],
    })
}

fn grade(stored: u32) -> anyhow::Result<Grade> {
    Grade::ALL.get(stored as usize).copied().context("a record has an unknown grade")
}

fn store_settled(Settled { summary, place, lag, silences }: &Settled) -> stored_pair::Settled {
    let hidden = |hidden: &Hidden| stored_pair::Hidden {
        of_second: hidden.side == 1,
        start: hidden.silence.time[0],
        end: hidden.silence.time[1],
        usual_interval: hidden.silence.usual,
        spare_share: hidden.silence.spare_share,
        spare_distance: hidden.silence.spare_distance,
        stayed: hidden.silence.stayed,
        is_usual: hidden.surroundings.is_usual,
        crowd: hidden.surroundings.crowd,
        weight: hidden.weight,
        waited: hidden.waited,
        moored: hidden.moored,
        line_distance: hidden.line_distance,
        beside_at_start: hidden.beside[0],
        beside_at_end: hidden.beside[1],
    };
    stored_pair::Settled {
        start: summary.start,
        end: summary.end,
        closest: summary.closest,
        line_distance: summary.line_distance,
        weight: summary.weight,
        grade: summary.grade as u32,
        widened: summary.widened,
        first_coordinate: place[0],
        second_coordinate: place[1],
        silent: summary.silent,
        exposed: summary.exposed,
        coarse: summary.coarse,
        adjoins: summary.adjoins,
        first_owner: summary.ownership.first as i32,
        claim: summary.ownership.claim as u32,
        lag: *lag,
        together_ms: Some(summary.together),
        silences: silences.0.iter().map(hidden).collect(),
    }
}

fn load_settled(stored: &stored_pair::Settled) -> anyhow::Result<Settled> {
    let hidden = |stored: &stored_pair::Hidden| Hidden {
        side: usize::from(stored.of_second),
        silence: Silence {
            time: [stored.start, stored.end],
            usual: stored.usual_interval,
            spare_share: stored.spare_share,
            spare_distance: stored.spare_distance,
            stayed: stored.stayed,
        },
        surroundings: Surroundings { is_usual: stored.is_usual, crowd: stored.crowd },
        weight: stored.weight,
        waited: stored.waited,
        moored: stored.moored,
        line_distance: stored.line_distance,
        beside: [stored.beside_at_start, stored.beside_at_end],
    };
    let summary = ContactSummary {
        start: stored.start,
        end: stored.end,
        closest: stored.closest,
        line_distance: stored.line_distance,
        weight: stored.weight,
        together: stored.together_ms.unwrap_or(u32::try_from(stored.weight / 1_000_000).unwrap_or(u32::MAX)),
        grade: grade(stored.grade)?,
        widened: stored.widened,
        silent: stored.silent,
        exposed: stored.exposed,
        coarse: stored.coarse,
        adjoins: stored.adjoins,
        ownership: Ownership {
            first: stored.first_owner.cmp(&0),
            claim: Claim::ALL.get(stored.claim as usize).copied().context("a record has an unknown claim")?,
        },
    };
    let silences = Silences(stored.silences.iter().map(hidden).collect());
    Ok(Settled {
        summary,
        place: [stored.first_coordinate, stored.second_coordinate],
        lag: stored.lag,
        silences,
    })
}

fn store_published(Published { id, revision, follows, encounter }: &Published) -> stored_pair::Published {
    let unheard = |&Unheard { time: [start, end], side }: &Unheard| stored_pair::Unheard {
        of_second: side == 1,
        start,
        end,
    };
    stored_pair::Published {
        id: *id,
        revision: *revision,
        follows: *follows,
        start: encounter.start,
        end: encounter.end,
        witness_time: encounter.witness.time,
        first_coordinate: encounter.witness.position[0],
        second_coordinate: encounter.witness.position[1],
        grade: encounter.grade as u32,
        score: encounter.score,
        line_distance: encounter.line_distance,
        speed_exceeded: encounter.speed_exceeded,
        cut_short: encounter.cut_short,
        coarse: encounter.coarse,
        place: encounter.place().map(String::from),
        lag: encounter.lead().map_or(0, |(first, lag)| if first == 0 { lag } else { -lag }),
        together: encounter.together,
        silences: encounter.silences.iter().map(unheard).collect(),
        priority: encounter.priority,
        reasons: encounter.reasons.0,
    }
}

fn load_published(stored: &stored_pair::Published) -> anyhow::Result<Published> {
    let unheard = |stored: &stored_pair::Unheard| Unheard {
        time: [stored.start, stored.end],
        side: usize::from(stored.of_second),
    };
    let encounter = Encounter {
        start: stored.start,
        end: stored.end,
        witness: MeetingPoint {
            time: stored.witness_time,
            position: [stored.first_coordinate, stored.second_coordinate],
        },
        grade: grade(stored.grade)?,
        score: stored.score,
        line_distance: stored.line_distance,
        speed_exceeded: stored.speed_exceeded,
        cut_short: stored.cut_short,
        coarse: stored.coarse,
        together: stored.together,
        silences: stored.silences.iter().map(unheard).collect(),
        priority: stored.priority,
        reasons: Reasons(stored.reasons),
        particulars: stored
            .place
            .as_ref()
            .map(|name| Particulars::Place(name.into()))
            .or(Particulars::of_lag(stored.lag))
            .map(Box::new),
    };
    Ok(Published { id: stored.id, revision: stored.revision, follows: stored.follows, encounter })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_of_a_pair_is_read_as_it_was_written() {
        let (start, end, grade) = (1_000_000, 9_000_000, Grade::Likely);
        let summary = ContactSummary {
            start,
            end,
            closest: 2_000_000,
            line_distance: 4.5,
            weight: 77,
            together: 5,
            grade,
            widened: true,
            silent: true,
            exposed: true,
            coarse: true,
            adjoins: true,
            ownership: Ownership { first: std::cmp::Ordering::Less, claim: Claim::Always },
        };
        let silence =
            Silence { time: [3, 4], usual: 6, spare_share: 0.25, spare_distance: 8.0, stayed: true };
        let hidden = Hidden {
            side: 1,
            silence,
            surroundings: Surroundings { is_usual: true, crowd: 1.5 },
            weight: 9,
            waited: 10,
            moored: 14,
            line_distance: 11.0,
            beside: [true, false],
        };
        let (place, silences) = ([40.5, -74.25], Silences(vec![hidden]));
        let encounter = Encounter {
            cut_short: true,
            ..summary.encounter(place, &silences, Reasons::default(), Particulars::of_lag(-17))
        };
        let pair = PairState {
            subject: Subject { rule: "default".into(), objects: ["a".into(), "b".into()] },
            settled: vec![Settled { summary, place, lag: -17, silences }],
            published: vec![Published { id: 0xfeed, revision: 3, follows: Some(0xf00d), encounter }],
            closed: [vec![[12, 13]], vec![[15, 16]]],
            unsettled_from: [Some(18), Some(19)],
        };
        assert_eq!(decode(&encode(&pair).unwrap()).unwrap(), pair);
        assert_eq!(key(&pair.subject), b"p\x07default\x01a\x01b");
    }
}
