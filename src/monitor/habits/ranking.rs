//! How well scores put the true meetings first.

/// An object that could have met another during a gap.
pub struct Suspect<Gap> {
    pub gap: Gap,
    pub score: f32,
    pub has_met: bool,
}

/// Both figures are from 0 to 1. A tie counts against the true meeting.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ranking {
    /// With all suspects in one list by score: the share of true ones down to each true one, on average.
    pub average_precision: f64,
    /// The share of true meetings that fewer than three false suspects of the same gap come before.
    pub top_three: f64,
}

impl Ranking {
    pub fn new<Gap: Ord>(mut suspects: Vec<Suspect<Gap>>) -> Self {
        suspects.sort_by(|a, b| b.score.total_cmp(&a.score).then(a.has_met.cmp(&b.has_met)));
        let ranks = || suspects.iter().zip(1u32..).filter(|(suspect, _)| suspect.has_met);
        let meetings = ranks().count().max(1) as f64;
        let precision: f64 =
            ranks().zip(1u32..).map(|((_, rank), hits)| f64::from(hits) / f64::from(rank)).sum();
        suspects.sort_by(|a, b| a.gap.cmp(&b.gap));
        let in_top_three = |suspects: &[Suspect<Gap>]| -> usize {
            suspects.split(|suspect| !suspect.has_met).take(3).map(<[_]>::len).sum()
        };
        let top_three: usize = suspects.chunk_by(|a, b| a.gap == b.gap).map(in_top_three).sum();
        Self { average_precision: precision / meetings, top_three: top_three as f64 / meetings }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_true_meeting_that_ties_with_a_third_false_suspect_is_not_in_the_top_three() {
        let suspects = [(1, 0.9, true), (2, 0.5, true), (2, 0.8, false), (2, 0.7, false), (2, 0.5, false)];
        let ranking =
            Ranking::new(suspects.map(|(gap, score, has_met)| Suspect { gap, score, has_met }).into());
        assert_eq!(ranking, Ranking { average_precision: (1.0 + 2.0 / 5.0) / 2.0, top_three: 0.5 });
    }
}
