//! `alibi demo`: the simulator, the monitor and the page in one process.

use std::io::{self, Write};
use std::sync::Arc;

use super::run;
use super::simulate;
use crate::cli::options::config::Config;
use crate::cli::options::http;
use crate::cli::options::input;
use crate::cli::options::model;
use crate::cli::options::pacing::Pacing;
use crate::engine::time::{MINUTE, Time};
use crate::engine::{Change, Event, SilenceChange, SilenceEvent};
use crate::geometry::Surface;
use crate::monitor::{LocalMonitor, SharedState};
use crate::output::{place, text};
use crate::server;
use crate::simulate::{Planted, Simulation};

/// The days of the long silence pass this many times faster than the rest.
const HURRY: Time = 40;

pub fn run(config: &mut Config) -> anyhow::Result<()> {
    let ((model, zones), scenario, mut pacing, pace) =
        (model::read_with_zones(config), simulate::scenario(config), Pacing::read(config), run::pace(config));
    let mut feed = input::read(config, model.surface);
    let http = http::read(config, &mut feed, (&model, zones), &[]);
    if model.surface == Surface::Plane {
        config.problem("the demo's harbour is on the globe, so --planar does not apply");
    }
    config.check()?;

    let (shared, mut simulation) =
        (Arc::new(SharedState::new(model, http.is_some())), Simulation::new(scenario));
    run::stop_on_signals(&shared)?;
    let mut untold = simulation.planted.clone();
    let long = simulation.planted.iter().find(|planted| planted.long_silence.is_some()).cloned();
    let hurried =
        long.as_ref().and_then(|planted| planted.long_silence).map(|[from, to]| [from + 65 * MINUTE, to]);
    let local = Arc::new(LocalMonitor::new(
        shared.clone(),
        pace,
        Box::new(move |events| {
            if let Some(planted) = &long {
                events.silences.iter().try_for_each(|event| tell_silence(event, planted))?;
            }
            events.encounters.iter().try_for_each(|event| tell(event, &mut untold))
        }),
    ));
    writeln!(
        io::stdout(),
        "A simulated harbour of {} vessels. Every two hours, two more fall silent and meet.",
        scenario.objects
    )?;
    if hurried.is_some() {
        writeln!(
            io::stdout(),
            "One more stays dark for two days, which pass {HURRY} times as fast as the rest."
        )?;
    }
    if let Some(mut http) = http {
        http.mark_store = http::mark_file(config.path("marks"), &shared)?;
        writeln!(
            io::stdout(),
            "The page is at http://{}/ until Ctrl-C.",
            server::start(http, shared.clone(), Some(local.clone()))?
        )?;
    }

    // Up to the first planted meeting's discovery it runs flat out.
    let paced_from =
        simulation.planted.first().map_or(scenario.start, |planted| planted.together[1] + 15 * MINUTE);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while let Some((arrival, fix)) = simulation.next_fix() {
                let skipped =
                    hurried.map_or(0, |[from, to]| (arrival.clamp(from, to) - from) / HURRY * (HURRY - 1));
                let delay = (arrival >= paced_from).then(|| pacing.delay(arrival - skipped)).flatten();
                if !shared.wait(delay.unwrap_or_default()) {
                    break;
                }
                local.take(Ok(fix), "the simulation");
            }
            shared.shut_down();
        });
        local.run().inspect_err(|_| shared.shut_down())
    })?;
    Ok(())
}

/// Shows the news of the long silence.
fn tell_silence(event: &SilenceEvent, Planted { objects: [dark, loiterer], .. }: &Planted) -> io::Result<()> {
    let (since, out) = (event.last_fix.time, &mut io::stdout().lock());
    match &event.change {
        _ if event.object != *dark => Ok(()),
        SilenceChange::Silent => {
            let place = place(event.last_fix.position, Surface::Globe);
            writeln!(out, "\nSilent:   {dark} has not been heard since {}, at {place}", text::time(since))
        }
        SilenceChange::Suspect(suspect) if suspect.counterpart == *loiterer => {
            let place = place(suspect.position, Surface::Globe);
            writeln!(
                out,
                "\nSuspect:  {loiterer} lingers at {place}, where {dark} could be by now. /v1/silences has the others."
            )
        }
        SilenceChange::Suspect(_) => Ok(()),
        SilenceChange::Heard(fix) => {
            writeln!(out, "\nHeard:    {dark} is back after {}", text::duration(fix.time - since))
        }
        SilenceChange::Lost => {
            writeln!(out, "\nLost:     --max-gap has passed, so whom {dark} met is unknown")
        }
    }
}

/// Shows the first event that covers a planted meeting, beside the truth.
fn tell(Event { change, subject, encounter, .. }: &Event, untold: &mut Vec<Planted>) -> io::Result<()> {
    let covers = |planted: &Planted| {
        planted.objects == subject.objects
            && encounter.start <= planted.together[0]
            && planted.together[1] <= encounter.end
    };
    let Some(index) = untold.iter().position(covers).filter(|_| *change != Change::Retracted) else {
        return Ok(());
    };
    let ([a, b], out) = (&subject.objects, &mut io::stdout().lock());
    writeln!(out, "\nPlanted:  {}", simulate::describe(&untold.remove(index)))?;
    let (start, length) = (text::time(encounter.start), text::duration(encounter.end - encounter.start));
    writeln!(
        out,
        "Reported: {a} and {b} could have met from {start} for {length}, for instance at {}",
        place(encounter.witness.position, Surface::Globe)
    )?;
    writeln!(
        out,
        "          Straight lines between their fixes stay {:.1} km apart, and would miss it.",
        encounter.line_distance / 1000.0
    )
}
