//! Beads on WGS84.

use alibi::geometry::{Bead, Fix, LatLon};

fn voyage(from: (f64, f64), to: (f64, f64), seconds: f64, speed: f64) -> Bead<LatLon> {
    let fix = |time, (lat, lon)| Fix::new(time, LatLon { lat, lon });
    Bead::new(fix(0.0, from), fix(seconds, to), speed).unwrap()
}

fn moored(place: (f64, f64), seconds: f64, speed: f64) -> Bead<LatLon> {
    voyage(place, place, seconds, speed)
}

#[test]
fn a_meeting_on_the_antimeridian() {
    // A fiftieth of a degree of the equator is 2,226.39 m.
    let (east, west) = (moored((0.0, 179.99), 1000.0, 2.0), moored((0.0, -179.99), 1000.0, 2.0));
    let approach = east.closest_approach(&west).unwrap();
    assert!((approach.distance - 226.39).abs() < 0.01);
    assert!((approach.witness.position.lon.abs() - 180.0).abs() < 1e-9);
    assert!(east.contact(&west, 226.4).is_some() && east.contact(&west, 226.3).is_none());
}

#[test]
fn a_meeting_exactly_at_a_pole() {
    for lat in [89.99, -89.99] {
        let (a, b) =
            (voyage((lat, 0.0), (lat, 180.0), 1000.0, 2.3), voyage((lat, 90.0), (lat, -90.0), 1000.0, 2.3));
        let contact = a.contact(&b, 1.0).unwrap();
        assert!((contact.witness.position.lat.abs() - 90.0).abs() < 1e-6, "{contact:?}");
    }
}

#[test]
fn antipodes_do_not_fold_onto_each_other() {
    let (a, b) = (moored((10.0, 20.0), 3600.0, 10.0), moored((-10.0, -160.0), 3600.0, 10.0));
    assert_eq!(a.contact(&b, 100.0), None);
    assert!(a.closest_approach(&b).unwrap().distance > 12_000_000.0);
}

#[test]
fn beads_of_continental_size_stay_conservative() {
    // Sixty degrees of the equator are 6,679,169.4 m, so each can just reach the middle.
    let at = |lon, speed| moored((0.0, lon), 66_791.7, speed);
    let contact = at(-30.0, 100.0).contact(&at(30.0, 100.0), 0.0).unwrap();
    assert!(contact.start <= 33_395.85 && 33_395.85 <= contact.end);
    assert_eq!(at(-30.0, 90.0).contact(&at(30.0, 90.0), 0.0), None);
}

#[test]
fn a_geodesic_at_exactly_the_limit_is_not_empty() {
    assert!(!voyage((0.0, 0.0), (0.0, 10.0), 111_319.490_793_3, 10.0).is_empty());
    assert!(voyage((0.0, 0.0), (0.0, 10.0), 111_300.0, 10.0).is_empty());
}
