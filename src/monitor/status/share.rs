//! How much of a feed some trouble touches: since the start, lately, and for whom.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use smol_str::SmolStr;

/// Further names are not kept.
const MOST_NAMES: usize = 32;
/// "Lately" goes back at least this far, and further in a slow feed, until it holds enough to judge.
const SHORTEST: Duration = Duration::from_secs(10);
const LONGEST: Duration = Duration::from_secs(300);
const BUCKET: Duration = Duration::from_secs(1);
/// A trouble that lasts is logged this often.
const REMINDER: Duration = Duration::from_secs(60);

/// A part of a whole, in any unit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Share {
    pub part: u64,
    pub whole: u64,
    /// The first names that the part was put down to, each with its amount.
    names: Vec<(SmolStr, u64)>,
}

impl Share {
    /// Adds to the part, and puts that down to `name`.
    pub fn blame(&mut self, name: &str, amount: u64) {
        self.part = self.part.saturating_add(amount);
        self.note(name, amount);
    }

    fn note(&mut self, name: &str, amount: u64) {
        match self.names.iter().position(|(known, _)| known == name) {
            Some(index) => self.names[index].1 = self.names[index].1.saturating_add(amount),
            None if self.names.len() < MOST_NAMES && amount > 0 => self.names.push((name.into(), amount)),
            None => {}
        }
    }

    pub fn add(&mut self, other: &Self) {
        (self.part, self.whole) =
            (self.part.saturating_add(other.part), self.whole.saturating_add(other.whole));
        other.names.iter().for_each(|(name, amount)| self.note(name, *amount));
    }

    /// From zero to one.
    pub fn ratio(&self) -> f64 {
        (self.part as f64 / self.whole.max(1) as f64).min(1.0)
    }

    /// The known names, the one with the largest amount first.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&(SmolStr, u64)> = self.names.iter().collect();
        names.sort_by_key(|(_, amount)| std::cmp::Reverse(*amount));
        names.into_iter().map(|(name, _)| name.as_str()).collect()
    }
}

/// When a share is worth a warning, and how that reads.
#[derive(Clone, Copy, Debug)]
pub struct Concern {
    /// A greater ratio is too much.
    pub threshold: f64,
    /// A smaller whole is too little to judge a running feed by.
    pub least_whole: u64,
    pub describe: fn(&Share) -> String,
}

/// Follows a share over time, and warns while it is too great.
#[derive(Debug)]
pub struct Meter {
    concern: Concern,
    total: Share,
    /// Oldest first, each with the time at which it was begun.
    buckets: VecDeque<(Instant, Share)>,
    warned: Option<Instant>,
}

impl Meter {
    pub fn new(concern: Concern) -> Self {
        Self { concern, total: Share::default(), buckets: VecDeque::new(), warned: None }
    }

    /// Adds what has just happened, and logs a warning if one is due.
    pub fn add(&mut self, share: &Share, now: Instant) {
        if share.whole == 0 && share.part == 0 {
            return;
        }
        self.total.add(share);
        match self.buckets.back_mut().filter(|(begun, _)| now < *begun + BUCKET) {
            Some((_, bucket)) => bucket.add(share),
            None => self.buckets.push_back((now, share.clone())),
        }
        while self.buckets.pop_front_if(|(begun, _)| now > *begun + LONGEST).is_some() {}
        if share.part > 0
            && self.warned.is_none_or(|warned| now >= warned + REMINDER)
            && let Some(warning) = self.warning(now)
        {
            self.warned = Some(now);
            tracing::warn!("lately, {warning}");
        }
    }

    /// Takes back some of the part, because the trouble has been undone.
    pub fn forgive(&mut self, amount: u64) {
        self.total.part = self.total.part.saturating_sub(amount);
        self.buckets.clear();
    }

    /// The share of late. It is empty if there has been too little to judge by.
    pub fn recent(&self, now: Instant) -> Share {
        let mut share = Share::default();
        for (begun, bucket) in self.buckets.iter().rev() {
            let is_enough = share.whole >= self.concern.least_whole;
            if now > *begun + if is_enough { SHORTEST } else { LONGEST } {
                break;
            }
            share.add(bucket);
        }
        if share.whole >= self.concern.least_whole { share } else { Share::default() }
    }

    /// What is wrong, if the share has lately been too great.
    pub fn warning(&self, now: Instant) -> Option<String> {
        self.judge(&self.recent(now))
    }

    /// What was wrong, if the share since the start is too great.
    pub fn final_warning(&self) -> Option<String> {
        self.judge(&self.total)
    }

    fn judge(&self, share: &Share) -> Option<String> {
        (share.ratio() > self.concern.threshold).then(|| (self.concern.describe)(share))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn meter() -> (Meter, impl Fn(u64) -> Instant) {
        let describe = |share: &Share| format!("{} of {} {:?}", share.part, share.whole, share.names());
        let start = Instant::now();
        let concern = Concern { threshold: 0.5, least_whole: 10, describe };
        (Meter::new(concern), move |second| start + Duration::from_secs(second))
    }

    fn share(name: &str, part: u64, whole: u64) -> Share {
        let mut share = Share { whole, ..Share::default() };
        share.blame(name, part);
        share
    }

    #[test]
    fn a_trouble_ends_soon_after_the_feed_is_well_again_and_stays_in_the_total() {
        let (mut meter, at) = meter();
        meter.add(&share("a", 100, 100), at(0));
        meter.add(&share("b", 900, 900), at(1));
        meter.add(&share("c", 0, 20), at(5));
        assert_eq!(meter.warning(at(5)).unwrap(), r#"1000 of 1020 ["b", "a"]"#);
        assert_eq!(meter.warning(at(12)), None);
        assert_eq!(meter.final_warning().unwrap(), r#"1000 of 1020 ["b", "a"]"#);
    }

    #[test]
    fn a_slow_feed_is_judged_over_minutes_and_a_silent_one_not_at_all() {
        let (mut meter, at) = meter();
        for number in 0..10 {
            assert_eq!(meter.warning(at(20 * number)), None);
            meter.add(&share("a", 1, 1), at(20 * number));
        }
        assert_eq!(meter.warning(at(200)).unwrap(), r#"10 of 10 ["a"]"#);
        assert_eq!(meter.warning(at(301)), None);
    }
}
