//! The fixed words that say why an encounter has its priority.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    LongSilence,
    BothSilent,
    UnexplainedTime,
    CounterpartWaited,
    StayedPut,
    SideBySide,
    UsualBerth,
    UsualSilence,
    UsualPair,
    InsideZone,
}

impl Reason {
    /// The first four raise the priority, and the others lower it. Stored state depends on this order.
    pub const NAMED: [(&str, Self); 10] = [
        ("long_silence", Self::LongSilence),
        ("both_silent", Self::BothSilent),
        ("unexplained_time", Self::UnexplainedTime),
        ("counterpart_waited", Self::CounterpartWaited),
        ("stayed_put", Self::StayedPut),
        ("side_by_side", Self::SideBySide),
        ("usual_berth", Self::UsualBerth),
        ("usual_silence", Self::UsualSilence),
        ("usual_pair", Self::UsualPair),
        ("inside_zone", Self::InsideZone),
    ];
}

/// A set of reasons, one bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reasons(pub u32);

impl Reasons {
    pub fn add(&mut self, reason: Reason) {
        self.0 |= 1 << reason as u32;
    }

    pub fn remove(&mut self, reason: Reason) {
        self.0 &= !(1 << reason as u32);
    }

    pub fn has(self, reason: Reason) -> bool {
        self.0 >> reason as u32 & 1 == 1
    }

    pub fn names(self) -> impl Iterator<Item = &'static str> {
        Reason::NAMED.into_iter().filter(move |&(_, reason)| self.has(reason)).map(|(name, _)| name)
    }

    pub fn from_names(names: &[String]) -> Self {
        let known = Reason::NAMED.into_iter().filter(|(name, _)| names.iter().any(|given| given == name));
        Self(known.fold(0, |bits, (_, reason)| bits | 1 << reason as u32))
    }
}
