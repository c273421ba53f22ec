//! `alibi simulate`.

use std::io::{self, BufWriter, Write};

use crate::cli::files;
use crate::cli::options::config::Config;
use crate::cli::options::connection::{self, ENCODINGS};
use crate::cli::options::pacing::Pacing;
use crate::cli::terminal::say;
use crate::engine::InputFix;
use crate::engine::time::{CALENDAR, HOUR, MINUTE, SECOND};
use crate::feed::quantity;
use crate::feed::timestamp::{self, TimeStyle};
use crate::geometry::Surface;
use crate::monitor::now;
use crate::output::text;
use crate::simulate::{MAX_OBJECTS, Planted, Scenario, Simulation};

pub fn scenario(config: &mut Config) -> Scenario {
    let duration = config.get("duration", |text| {
        quantity::duration(text).and_then(|length| {
            if length >= 2 * MINUTE { Ok(length) } else { Err("it must be two minutes or more".into()) }
        })
    });
    let start = config.get("start", |text| {
        if text == "now" {
            Ok(now() / SECOND * SECOND)
        } else {
            timestamp::moment(text, &TimeStyle::default())
        }
    });
    let (start, duration) = (start.unwrap_or_default(), duration.unwrap_or(HOUR));
    if !CALENDAR.contains(&(start + duration)) {
        config.problem("the feed would run past the year 9998");
    }
    Scenario {
        seed: config.number("seed", 0..=u64::MAX).unwrap_or_default(),
        objects: config.number("objects", 0..=MAX_OBJECTS).unwrap_or_default(),
        meetings: config
            .number("meetings", 0..=100_000)
            .unwrap_or((duration / (2 * HOUR)).clamp(1, 100_000) as u32),
        start,
        duration,
    }
}

pub fn describe(planted: &Planted) -> String {
    let Planted { objects: [a, b], together: [from, to], position: [lat, lon], long_silence } = planted;
    let who = match long_silence {
        Some([start, end]) => {
            format!("{a}, unheard for {}, lies beside the loitering {b}", text::duration(end - start))
        }
        None => format!("{a} and {b} lie side by side, unheard,"),
    };
    format!("{who} at {lat}, {lon} from {} for {}", text::time(*from), text::duration(to - from))
}

pub fn run(config: &mut Config) -> anyhow::Result<()> {
    let (scenario, mut pacing, connect) =
        (scenario(config), Pacing::read(config), connection::sender(config));
    let csv = connect.is_none().then_some(("csv", None));
    let choices: Vec<_> =
        ENCODINGS.into_iter().map(|(name, encoding)| (name, Some(encoding))).chain(csv).collect();
    let encoding = config.choice("output-format", &choices).flatten();
    config.check()?;

    let mut simulation = Simulation::new(scenario);
    simulation.planted.iter().for_each(|planted| say(&format!("planted: {}", describe(planted))));
    let (sender, mut out) = (
        connect.map(|connect| connect()).transpose()?,
        BufWriter::with_capacity(1 << 16, io::stdout().lock()),
    );
    if encoding.is_none() {
        writeln!(out, "id,time,lat,lon")?;
    }
    // On a terminal, the fixes themselves show the progress.
    let is_shown = sender.is_some() || !io::IsTerminal::is_terminal(&io::stdout());
    let bar = is_shown.then(|| files::progress("simulating", (scenario.duration / SECOND) as u64));
    while let Some((arrival, fix)) = simulation.next_fix() {
        if let Some(delay) = pacing.delay(arrival.max(scenario.start)) {
            out.flush()?;
            std::thread::sleep(delay);
        }
        match (encoding, &sender) {
            (Some(encoding), Some(sender)) => sender.send(fix.id, &encoding.fix(&fix, Surface::Globe))?,
            (Some(encoding), None) => encoding.write(&mut out, &encoding.fix(&fix, Surface::Globe))?,
            (None, _) => {
                let InputFix { id, time, position: [lat, lon], .. } = fix;
                writeln!(out, "{id},{},{lat},{lon}", text::time(time))?;
            }
        }
        let position = ((arrival - scenario.start).max(0) / SECOND) as u64;
        bar.iter().filter(|bar| bar.position() != position).for_each(|bar| bar.set_position(position));
    }
    out.flush()?;
    sender.map_or(Ok(()), |sender| sender.finish())
}
