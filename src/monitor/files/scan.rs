//! The final encounters of sorted fixes, found by one engine on each thread.

use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use anyhow::{anyhow, bail, ensure};

use super::rows::{Row, Rows};
use crate::engine::time::{HOUR, Time};
use crate::engine::{Activity, Cap, Engine, Events, InputFix, Model, Output, Publish, StoredFix, WARMED};

/// The engines hand in their events after this many rows.
const ROUND: usize = 4096;
/// How many rounds an engine may be ahead of the slowest.
const SLACK: usize = 64;
/// Every engine keeps every watched fix. This many copies are worth their memory, if they are of a few hours.
const MOST_COPIES: f64 = 4e6;
/// Older fixes are seldom looked at, so the longer they are kept whole, the fewer copies are worth it.
const FEW_HOURS: Time = 6 * HOUR;

/// What an engine has found since it last handed anything in.
#[derive(Debug)]
pub struct Round {
    pub events: Events,
    /// How many more rows are done.
    pub progress: usize,
    pub outages: Vec<[Time; 2]>,
}

/// Gives `take` the encounters as they close, and the silence events. `rows` must be sorted.
pub fn scan(
    rows: &Rows,
    model: &Arc<Model>,
    threads: usize,
    mut take: impl FnMut(Round) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let watched: Vec<bool> = rows
        .ids
        .iter()
        .map(|id| model.rules.iter().any(|rule| rule.places.is_none() && rule.watch.matches(id)))
        .collect();
    let copies = MOST_COPIES * FEW_HOURS as f64 / model.detailed_gap().max(FEW_HOURS) as f64;
    let threads = threads.min(1 + (copies / most_kept(rows, &watched, model.detailed_gap())) as usize);
    std::thread::scope(|scope| {
        let spawn = |thread: usize| {
            let (sender, receiver) = sync_channel(SLACK);
            let is_home = move |id: &str| {
                (xxhash_rust::xxh3::xxh3_64(id.as_bytes()) >> 32) as usize % threads == thread
            };
            let wanted: Vec<bool> =
                rows.ids.iter().zip(&watched).map(|(id, &watched)| watched || is_home(id)).collect();
            scope.spawn(move || {
                work(Engine::new(model.clone(), Box::new(is_home)), rows, &wanted, model, &sender)
            });
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(spawn).collect();
        for _ in rows.rows.chunks(ROUND) {
            for (thread, receiver) in receivers.iter().enumerate() {
                let round = receiver.recv().map_err(|_| anyhow!("a worker failed"))??;
                // Every engine goes through the same rows, and sees the same outages.
                take(if thread == 0 { round } else { Round { progress: 0, outages: Vec::new(), ..round } })?;
            }
        }
        Ok(())
    })
}

/// About how many watched fixes an engine holds at once.
fn most_kept(rows: &Rows, watched: &[bool], max_gap: Time) -> f64 {
    let all = &rows.rows;
    let from = |start: usize| all[start..].partition_point(|row| row.time <= all[start].time + max_gap);
    let share =
        all.iter().filter(|row| watched[row.object as usize]).count() as f64 / all.len().max(1) as f64;
    (share * (0..all.len()).step_by(ROUND).map(from).max().unwrap_or(0) as f64).max(1.0)
}

fn work(
    mut engine: Engine,
    rows: &Rows,
    wanted: &[bool],
    model: &Model,
    sender: &SyncSender<anyhow::Result<Round>>,
) {
    let (mut unpublished, mut unsettled) = (0, 0);
    let mut play = |index: usize, round: &[Row]| {
        if let Some(mut activity) = model.silence_after.map(Activity::new) {
            let heard = round.iter().filter(|row| rows.fix(row).has_position());
            heard.for_each(|row| activity.add([row.time; 2]));
            engine.note_activity(activity.spans());
        }
        let fixes: Vec<InputFix> =
            round.iter().filter(|row| wanted[row.object as usize]).map(|row| rows.fix(row)).collect();
        for (index, fix) in fixes.iter().enumerate() {
            if index % WARMED == 0 {
                engine.warm(fixes[index..].iter().take(WARMED).map(|fix| fix.id.as_bytes()));
            }
            if let Err(refusal) = engine.insert(fix.id, StoredFix::new(fix, model.surface)) {
                bail!("{}", refusal.about(fix.id).cause);
            }
        }
        let mut output = Output::default();
        unpublished += round.len();
        match rows.rows.get((index + 1) * ROUND) {
            None => {
                // Finishing announces no silence, so those that still go on must be published first.
                if let Some(last) = round.last().filter(|_| model.silence_after.is_some()) {
                    engine.publish(last.time, Publish::Final, &mut output);
                }
                engine.finish(Publish::Final, &mut output);
            }
            // Publishing visits every pair, so it waits for a quarter as many fixes, or for as many more contacts.
            Some(next)
                if 4 * unpublished >= engine.pairs()
                    || engine.sizes().contacts > unsettled + engine.pairs() =>
            {
                engine.publish(next.time, Publish::Final, &mut output);
                (unpublished, unsettled) = (0, engine.sizes().contacts);
            }
            Some(_) => {}
        }
        let stats = engine.take_stats();
        for (limit, count) in Cap::ALL.into_iter().zip(stats.given_up) {
            ensure!(
                count == 0,
                "--{} was reached, so encounters would be missing: raise it, or watch fewer objects",
                limit.name()
            );
        }
        Ok(Round { events: output.take_events(), progress: round.len(), outages: stats.outages })
    };
    for (index, round) in rows.rows.chunks(ROUND).enumerate() {
        if sender.send(play(index, round)).is_err() {
            return;
        }
    }
}
