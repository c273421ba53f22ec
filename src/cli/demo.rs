//! `alibi demo`: the simulator, the monitor and the page in one process.

use std::io::{self, Write};
use std::sync::Arc;

use super::config::Config;
use super::pacing::Pacing;
use super::{input, model, run, simulate};
use crate::engine::time::MINUTE;
use crate::engine::{Change, Event};
use crate::geometry::Surface;
use crate::monitor::Local;
use crate::output::{place, text};
use crate::server;
use crate::simulate::{Planted, Simulation};

pub fn run(config: &mut Config) -> anyhow::Result<()> {
    let (model, scenario, mut pacing, pace) =
        (model::read(config), simulate::scenario(config), Pacing::read(config), run::pace(config));
    let feed = input::read(config, model.surface);
    let http = run::http(config, &feed);
    if model.surface == Surface::Plane {
        config.problem("the demo's harbour is on the globe, so --planar does not apply");
    }
    config.check()?;

    let (hub, mut simulation) = (run::hub(model, http.is_some())?, Simulation::new(scenario));
    let mut untold = simulation.planted.clone();
    let local = Arc::new(Local::new(
        hub.clone(),
        pace,
        Box::new(move |events| events.iter().try_for_each(|event| tell(event, &mut untold))),
    ));
    writeln!(
        io::stdout(),
        "A simulated harbour of {} vessels. Every two hours, two more fall silent and meet.",
        scenario.objects
    )?;
    if let Some(http) = http {
        writeln!(
            io::stdout(),
            "The page is at http://{}/ until Ctrl-C.",
            server::start(http, hub.clone(), local.clone())?
        )?;
    }

    // Up to the first planted meeting's discovery it runs flat out.
    let paced_from =
        simulation.planted.first().map_or(scenario.start, |planted| planted.together[1] + 15 * MINUTE);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while let Some((arrival, fix)) = simulation.next_fix() {
                let delay = (arrival >= paced_from).then(|| pacing.delay(arrival)).flatten();
                if !hub.wait(delay.unwrap_or_default()) {
                    break;
                }
                local.take(Ok(fix), "the simulation");
            }
            hub.shut_down();
        });
        local.run().inspect_err(|_| hub.shut_down())
    })?;
    Ok(())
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
        place(&encounter.witness, Surface::Globe)
    )?;
    writeln!(
        out,
        "          Straight lines between their fixes stay {:.1} km apart, and would miss it.",
        encounter.line_distance / 1000.0
    )
}
