//! Plays a feed as the Kafka side does: to each home, and the watched to all, with restores at random.

use fastrand::Rng;
use smol_str::SmolStr;

use super::*;

/// One of several engines, with what a restore would have.
pub struct Partition {
    pub engine: Engine,
    copies: BTreeMap<SmolStr, Copies>,
    taken: Feed,
    history: Vec<(SmolStr, StoredFix)>,
    pairs: BTreeMap<Subject, PairState>,
    silences: BTreeMap<(u64, Option<String>), SilenceEvent>,
}

impl Partition {
    pub fn new(engine: Engine) -> Self {
        let (copies, taken, history, pairs, silences) = Default::default();
        Self { engine, copies, taken, history, pairs, silences }
    }

    pub fn insert(&mut self, id: &str, fix: StoredFix) {
        if self.engine.insert(id, fix).unwrap() != Taken::Repeat {
            self.taken.push((id.into(), fix));
        }
    }

    pub fn store(&mut self, output: &mut Output) {
        self.copies.extend(output.copies.drain(..));
        self.copies.retain(|_, copies| !copies.0.is_empty());
        let states = output.states.iter_mut().flat_map(|states| states.drain(..));
        self.pairs.extend(states.map(|state| (state.subject.clone(), state)));
        self.pairs.retain(|_, state| !state.has_ended());
        self.history.extend(self.engine.take_history());
        let key = |event: &SilenceEvent| (event.id(), event.counterpart().map(String::from));
        for state in output.silence_states.drain(..) {
            match state {
                SilenceState::Kept(event) => self.silences.insert(key(&event), event),
                SilenceState::Forgotten(event) => self.silences.remove(&key(&event)),
            };
        }
    }

    pub fn restore(&mut self, new: Engine, rng: &mut Rng, output: &mut Output) {
        let mut restoring = Restoring::new(new, self.engine.engine_checkpoint());
        rng.shuffle(&mut self.taken);
        self.taken.sort_by_key(|(_, fix)| !fix.is_thinned());
        self.history.iter().for_each(|(id, stored_fix)| restoring.load(id, *stored_fix));
        self.taken.iter().for_each(|(id, stored_fix)| restoring.load(id, *stored_fix));
        self.copies.iter().for_each(|(id, copies)| restoring.copies(id, copies.clone()));
        restoring.silences(self.silences.values().cloned().collect(), self.engine.activity(), output);
        self.engine = restoring.finish(self.pairs.values().cloned(), output);
    }
}

/// An id is a letter and a number.
pub fn home(id: &str, partitions: usize) -> usize {
    id[1..].parse::<usize>().unwrap() % partitions
}

/// The feed in an order of arrival, each fix with a horizon that no later one is before.
pub fn arrivals(model: &Model, feed: &Feed, rng: &mut Rng) -> Vec<(Time, String, StoredFix)> {
    let late = |(id, stored_fix): &(String, StoredFix)| {
        (stored_fix.time - rng.i64(0..=model.lateness), id.clone(), *stored_fix)
    };
    let mut arrivals: Vec<_> = feed.iter().map(late).collect();
    arrivals.sort_by_key(|&(horizon, ..)| horizon);
    arrivals
}

pub fn stream(model: &Model, feed: &Feed, partitions: usize, restores: bool, rng: &mut Rng) -> Events {
    let shared = Arc::new(model.clone());
    let new = |number: usize| Engine::new(shared.clone(), Box::new(move |id| home(id, partitions) == number));
    let mut all: Vec<Partition> = (0..partitions).map(new).map(Partition::new).collect();
    let mut output = Output { states: Some(Vec::new()), ..Output::default() };
    for (horizon, id, stored_fix) in arrivals(model, feed, rng) {
        let number = rng.usize(0..partitions);
        if rng.usize(0..10) == 0 {
            let kinds = [Publish::News { patience: 2 }, Publish::News { patience: 50 }, Publish::Everything];
            let activity: Vec<[Time; 2]> =
                all.iter().flat_map(|other| other.engine.activity()).copied().collect();
            all[number].engine.note_activity(&activity);
            all[number].engine.publish(horizon, rng.choice(kinds).unwrap(), &mut output);
            all[number].store(&mut output);
            if restores && rng.usize(0..20) == 0 {
                all[number].restore(new(number), rng, &mut output);
            }
        }
        let own = home(&id, partitions);
        let is_watched = all[own].engine.insert(&id, stored_fix) == Ok(Taken::Watched);
        all[own].taken.push((id.clone(), stored_fix));
        for other in (0..partitions).filter(|&other| other != own && is_watched) {
            all[other].engine.insert(&id, stored_fix).unwrap();
            all[other].taken.push((id.clone(), stored_fix));
        }
    }
    all.iter_mut().for_each(|partition| partition.engine.finish(Publish::Everything, &mut output));
    output.take_events()
}
