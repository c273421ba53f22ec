//! Engines that share their work by place, each behind the others by chance, with restores at random.

use std::collections::VecDeque;

use fastrand::Rng;
use smol_str::SmolStr;

use super::partitions::{Partition, arrivals, home};
use super::seeded::{OBJECTS, World, name, unruly, with_wrong_fixes, world};
use super::*;
use crate::engine::time::{HOUR, MIN_TIME};

enum Message {
    Forward(SmolStr, Forward),
    Release(SmolStr, Time),
    Watermark(Time),
}

/// What the Kafka side does, with a queue for each partition of the watched topic.
struct Group {
    models: Vec<Arc<Model>>,
    all: Vec<Partition>,
    queues: Vec<VecDeque<(usize, Message)>>,
    /// By receiver and sender.
    watermarks: Vec<Vec<Time>>,
    output: Output,
    releases: usize,
}

impl Group {
    fn new(model: &Model, engines: u32, size: f64) -> Self {
        let model_of =
            |own: u32| Arc::new(Model { cells: Some(Cells { size, engines, own }), ..model.clone() });
        let mut group = Self {
            models: (0..engines).map(model_of).collect(),
            all: Vec::new(),
            queues: (0..engines).map(|_| VecDeque::new()).collect(),
            watermarks: vec![vec![MIN_TIME; engines as usize]; engines as usize],
            output: Output { states: Some(Vec::new()), ..Output::default() },
            releases: 0,
        };
        group.all = (0..engines as usize).map(|number| Partition::new(group.engine(number))).collect();
        group
    }

    fn engine(&self, number: usize) -> Engine {
        let engines = self.models.len();
        Engine::new(self.models[number].clone(), Box::new(move |id| home(id, engines) == number))
    }

    fn publish(&mut self, number: usize, which: Publish) {
        let (horizon, engines) = (*self.watermarks[number].iter().min().unwrap(), self.all.len());
        self.all[number].engine.publish(horizon, which, &mut self.output);
        self.all[number].store(&mut self.output);
        for (to, id, forward) in self.output.forwards.drain(..) {
            self.queues[to as usize].push_back((number, Message::Forward(id, forward)));
        }
        for (id, horizon) in self.output.releases.drain(..) {
            self.releases += 1;
            self.queues[home(&id, engines)].push_back((number, Message::Release(id, horizon)));
        }
    }

    /// No fix from before `promise` will come to any home.
    fn commit(&mut self, number: usize, promise: Time, which: Publish) {
        let activity: Vec<[Time; 2]> =
            self.all.iter().flat_map(|other| other.engine.activity()).copied().collect();
        self.all[number].engine.note_activity(&activity);
        self.watermarks[number][number] = promise;
        self.publish(number, which);
        for other in (0..self.all.len()).filter(|&other| other != number) {
            self.queues[other].push_back((number, Message::Watermark(promise)));
        }
    }

    fn read(&mut self, number: usize, most: usize) {
        for _ in 0..most.min(self.queues[number].len()) {
            let (source, message) = self.queues[number].pop_front().unwrap();
            match message {
                Message::Forward(id, Forward::Fix(fix)) => self.all[number].insert(&id, fix),
                Message::Forward(id, Forward::History(fixes)) => {
                    self.publish(number, Publish::NEWS_ALONE);
                    fixes.into_iter().for_each(|fix| self.all[number].insert(&id, fix));
                }
                Message::Forward(id, Forward::Silence(start)) => {
                    self.all[number].engine.follow_silence(&id, start)
                }
                Message::Release(id, horizon) => self.all[number].engine.release(&id, source as u32, horizon),
                Message::Watermark(time) => self.watermarks[number][source] = time,
            }
        }
    }

    fn play(&mut self, feed: &Feed, rng: &mut Rng) {
        let (engines, mut promise) = (self.all.len(), MIN_TIME);
        for (horizon, id, fix) in arrivals(&self.models[0].clone(), feed, rng) {
            promise = horizon;
            let number = rng.usize(0..engines);
            if rng.usize(0..4) == 0 {
                self.read(number, rng.usize(0..60 * engines));
                self.commit(
                    number,
                    promise,
                    rng.choice([Publish::News { patience: 2 }, Publish::Everything]).unwrap(),
                );
                if rng.usize(0..40) == 0 {
                    let new = self.engine(number);
                    self.all[number].restore(new, rng, &mut self.output);
                }
            }
            self.all[home(&id, engines)].insert(&id, fix);
        }
        for number in (0..engines).cycle().take(4 * engines) {
            self.read(number, usize::MAX);
            self.commit(number, promise, Publish::Everything);
        }
    }

    fn finish(mut self) -> Events {
        self.all
            .iter_mut()
            .for_each(|partition| partition.engine.finish(Publish::Everything, &mut self.output));
        self.output.take_events()
    }
}

pub fn stream(model: &Model, feed: &Feed, (engines, size): (u32, f64), rng: &mut Rng) -> Events {
    let mut group = Group::new(model, engines, size);
    group.play(feed, rng);
    group.finish()
}

/// Spreads a world out along a line, down which its objects drift at their own rates. So they meet, part and change cells.
fn drifting(World { mut model, feed, .. }: World, rng: &mut Rng) -> (Model, Feed) {
    let rates: Vec<f64> = (0..OBJECTS).map(|_| rng.choice([0.0, 8.0, 8.0, 9.0, -6.0]).unwrap()).collect();
    let drift = |(id, fix): (String, StoredFix)| {
        let metres = rates[id[1..].parse::<usize>().unwrap()] * time::seconds(fix.time - 30 * MINUTE);
        let [first, second] = model.surface.coordinates(fix.point());
        let shift = if model.surface == Surface::Plane { metres } else { metres / 111e3 };
        let moved =
            StoredFix::at(fix.time, model.surface.embed([first + shift, second]), [None, fix.max_speed()]);
        (id, if fix.has_position() { moved } else { fix })
    };
    let feed = feed.into_iter().map(drift).collect();
    (model.max_speed, model.max_gap, model.lateness) = (Some(19.0), 4 * MINUTE, MINUTE);
    (model, feed)
}

#[test]
fn whatever_the_cells_each_encounter_is_reported_once() {
    let (mut releases, mut encounters) = (0, 0);
    for seed in 0..std::env::var("SEEDS").map_or(18, |seeds| seeds.parse().unwrap()) {
        let rng = &mut Rng::with_seed(seed);
        let world = if seed % 6 == 5 { with_wrong_fixes(&world(rng), rng) } else { unruly(rng) };
        let (mut model, mut feed) =
            if seed % 3 == 0 { (world.model, world.feed) } else { drifting(world, rng) };
        model.detail = (seed % 4 == 1).then_some(model.max_gap / 2);
        model.merge_gap = rng.choice([0, MINUTE, 6 * MINUTE]).unwrap();
        if seed % 5 == 2 {
            model.rules = vec![Rule { delay: 2 * MINUTE, ..Rule::default() }];
            feed.retain(|(id, _)| *id < name(6));
        }
        let mut group = Group::new(&model, rng.u32(2..12), rng.choice([1e3, 3e3, 8e3]).unwrap());
        group.play(&feed, rng);
        releases += group.releases;
        let expected = scan(&model, &feed);
        encounters += expected.len();
        assert_eq!(fold(&group.finish().encounters), expected, "seed {seed}");
    }
    assert!(releases > 500 && encounters > 800, "only {releases} releases and {encounters} encounters");
}

/// Two that sail side by side across some forty cells, for ten times as long as beads are kept.
fn convoy() -> (Model, Feed) {
    let model = Model { max_gap: HOUR, lateness: 10 * MINUTE, ..plane() };
    let seconds = (0..=12 * 3600).step_by(60);
    (
        model,
        seconds
            .flat_map(|at| [("o0", 0.0), ("o1", 50.0)].map(|(id, y)| fix(id, at, [9.0 * at as f64, y])))
            .collect(),
    )
}

#[test]
fn a_convoy_stays_with_the_engine_where_it_met_and_the_others_let_go_of_it() {
    let (model, feed) = convoy();
    let mut group = Group::new(&model, 32, 1e4);
    group.play(&feed, &mut Rng::with_seed(1));
    let holders = group.all.iter().filter(|partition| partition.engine.sizes().objects > 0).count();
    // All have had it. Each lets go some hours later, as it commits only about once an hour.
    assert!((4..=20).contains(&holders), "{holders}");
    assert_eq!(fold(&group.finish().encounters), scan(&model, &feed));
}

#[test]
fn a_convoy_whose_owner_has_lost_its_state_is_taken_over() {
    let (model, feed) = convoy();
    let (mut group, rng) = (Group::new(&model, 32, 1e4), &mut Rng::with_seed(1));
    let (before, after) = feed.split_at(feed.len() / 2);
    group.play(&before.to_vec(), rng);
    let owner = group.all.iter().position(|partition| partition.engine.sizes().open_encounters == 1).unwrap();
    group.all[owner] = Partition::new(group.engine(owner));
    group.all.iter_mut().for_each(|partition| partition.engine.doubt_until(6 * HOUR));
    group.play(&after.to_vec(), rng);
    let ends = fold(&group.finish().encounters).into_iter().map(|(_, encounter)| encounter.end);
    assert_eq!(ends.max(), Some(12 * HOUR));
}
