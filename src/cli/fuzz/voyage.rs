//! Runs an engine on a few fixes, to show that what was read can be used.

use std::sync::Arc;

use crate::engine::time::{MINUTE, Time};
use crate::engine::{Engine, InputFix, Model, Output, Publish, StoredFix};
use crate::geometry::Surface;
use crate::output::Encoding;

/// Each fix's object and minute, and its share of the way. `a` falls silent while `b` passes.
const FIXES: [(&str, Time, f64); 7] = [
    ("a", 0, 0.0),
    ("b", 0, 0.0),
    ("a", 1, 0.0),
    ("b", 2, 0.1),
    ("b", 14, 0.5),
    ("a", 20, 1.0),
    ("b", 21, 1.0),
];

/// Two objects set out from `from`, and go a few kilometres. Every event must be sound.
pub fn sail(model: &Arc<Model>, from: [f64; 2], start: Time) -> Output {
    let (surface, mut engine) = (model.surface, Engine::alone(model.clone()));
    let mut output = Output { states: Some(Vec::new()), ..Output::default() };
    let length = if surface == Surface::Globe { 0.03 } else { 3000.0 };
    for (id, minute, share) in FIXES {
        let position = from.map(|start| start - start.signum() * share * length);
        let max_speed = model.max_speed.is_none().then_some(10.0);
        let fix = InputFix { id, time: start + minute * MINUTE, position, accuracy: None, max_speed };
        engine.insert(id, StoredFix::new(&fix, surface)).ok();
        engine.publish(fix.time - model.lateness, Publish::Everything, &mut output);
    }
    engine.finish(Publish::Everything, &mut output);
    for event in &output.events {
        let encounter = &event.encounter;
        assert!(encounter.start <= encounter.end, "{event:?}");
        assert!(encounter.witness.position.iter().all(|number| number.is_finite()), "{event:?}");
        assert!([encounter.score, encounter.priority].iter().all(|it| (0.0..=1.0).contains(it)), "{event:?}");
    }
    if let Some(event) = output.events.last() {
        serde_json::from_slice::<serde::de::IgnoredAny>(&Encoding::Json.event(event, surface)).unwrap();
    }
    output
}
