//! Finds a meeting that two ships' tracks do not show: `cargo run --example monitor --no-default-features`.

use alibi::geometry::{Fix, LatLon};
use alibi::{Change, Error, Event, Monitor, Settings};

fn main() -> Result<(), Error> {
    let mut settings = Settings::new(5.0);
    settings.within = 500.0;
    let mut monitor = Monitor::new(&settings)?;

    // The ships drift 8 km apart and report each minute, but both go unheard during the second hour.
    for minute in (0..=180).filter(|minute| !(61..120).contains(minute)) {
        let (time, lat) = (f64::from(minute) * 60.0, 40.0 + f64::from(minute) * 1e-4);
        monitor.push("carrier", Fix::new(time, LatLon { lat, lon: -72.0 }))?;
        monitor.push("trawler", Fix::new(time, LatLon { lat, lon: -71.9 }))?;
        monitor.advance(time)?.iter().for_each(alert);
    }

    println!("in the first hour: {:?}", monitor.check("carrier", "trawler", 0.0..=3600.0)?);
    monitor.finish().iter().for_each(alert);
    Ok(())
}

fn alert(event: &Event<LatLon>) {
    if event.change == Change::Opened {
        let ([a, b], LatLon { lat, lon }) = (&event.objects, event.witness.position);
        let [start, end] = [event.start, event.end].map(|time| time / 60.0);
        println!("{a} and {b} could have met from minute {start:.0} to {end:.0}, near {lat:.3}, {lon:.3}");
    }
}
