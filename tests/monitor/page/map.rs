//! The map, on feeds that are hard to draw.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};

use super::browser::Browser;
use super::{harbour, view};
use crate::support::{Folder, START, lines};

fn folder_of(fixes: &[Value]) -> Folder {
    let folder = Folder::new();
    folder.write("fixes.jsonl", lines(fixes));
    folder
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn two_objects_at_one_spot_of_a_plane_both_have_labels_over_zones_and_a_backdrop() {
    let fixes = (0..30).flat_map(|minute| {
        ["a", "b"].map(|id| json!({"id": id, "time": START + 60 * minute, "x": 5000, "y": -700}))
    });
    let (folder, browser) = (folder_of(&Vec::from_iter(fixes)), Browser::desktop());
    let square = |x: i32| {
        json!({"type": "Polygon", "coordinates": [[[x, 0], [x + 300, 0], [x + 300, 300], [x, 300], [x, 0]]]})
            .to_string()
    };
    folder.write("zone.geojson", square(4000)).write("land.geojson", square(6000));
    let server = view(&folder, "--planar --exclude-zones zone.geojson --backdrop land.geojson");
    browser.open_top_encounter(&server);
    assert!(browser.text(".story").contains("at x 5,000 m, y -700 m"));
    let [a, b] = [".label.first rect", ".label.second rect"].map(|label| browser.bounds(label));
    assert!(a[2] < b[0] || b[2] < a[0] || a[3] < b[1] || b[3] < a[1], "{a:?} covers {b:?}");
    let [zone, pin, land] =
        [".map > g > .zone", ".pin.disc", ".map > g > .backdrop"].map(|shape| browser.bounds(shape));
    assert!(
        zone[0] > 0.0 && zone[2] < pin[0] && pin[2] < land[0] && land[3] < pin[1],
        "{zone:?} {pin:?} {land:?}"
    );

    browser.drag("mouse", &[[[pin[0], pin[1] + 100.0], [pin[0] + 60.0, pin[1] + 100.0]]]);
    browser.wait_for_map();
    assert!((browser.bounds(".pin.disc")[0] - pin[0] - 60.0).abs() < 1.5);
    assert!(browser.text(".pointer").starts_with("x 4,9"), "{}", browser.text(".pointer"));
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_reach_of_days_is_one_geodesic_circle_across_the_antimeridian() {
    let fix =
        |id: &str, hour: i64, lon: f64| json!({"id": id, "time": START + 3600 * hour, "lat": 50, "lon": lon});
    let fixes = (0..=48).flat_map(|hour| [fix("east", hour, -175.0), fix("west", hour, 170.0)]);
    let folder = folder_of(&Vec::from_iter(fixes.chain([fix("dark", 0, 179.0)])));
    let (server, browser) = (view(&folder, "--max-gap 14d --silence-after 12h"), Browser::desktop());
    browser.visit(&server, "#/silences?q=dark");
    browser.click("//ol/li[1]/a");
    browser.wait_for_map();
    assert!(browser.text(".story").contains("reach is 2,667 km"), "{}", browser.text(".story"));
    assert!(["° E", "180°", "° W"].iter().all(|words| browser.text(".grid").contains(words)));

    // The circle spans 24° of latitude either way, which Mercator stretches unequally.
    let ([left, top, right, bottom], pin) = (browser.bounds(".lens .inside"), browser.bounds(".pin.disc"));
    let [x, y] = [(pin[0] + pin[2]) / 2.0, (pin[1] + pin[3]) / 2.0];
    let mercator = |latitude: f64| latitude.to_radians().tan().asinh();
    let expected = (mercator(73.98) - mercator(50.0)) / (mercator(50.0) - mercator(26.02));
    assert!(((y - top) / (bottom - y) - expected).abs() < 0.02 && ((x - left) - (right - x)).abs() < 2.0);
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn tiles_come_only_from_the_server_that_was_named_and_can_be_hidden() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "");
    browser.open_top_encounter(&server);
    assert!(browser.text(".tile-switch").contains("tile.openstreetmap.org would learn"));
    assert_eq!(browser.count("image"), 0);
    browser.assert_clean();

    let (listener, (sender, requests)) = (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let mut head =
                BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
            let Some(request) = head.next() else { continue };
            head.for_each(drop);
            stream.write_all(b"HTTP/1.1 204 No Content\r\nconnection: close\r\n\r\n").ok();
            sender.send(request).ok();
        }
    });
    let server =
        view(&folder, &format!("--tile-url http://{address}/{{z}}/{{x}}/{{y}}.png --tile-credit Ours"));
    browser.open_top_encounter(&server);
    let request = requests.recv_timeout(Duration::from_secs(60)).unwrap();
    let numbers: Vec<f64> =
        request.split(['/', '.']).skip(1).take(3).map(|part| part.parse().unwrap()).collect();
    let longitude = 360.0 * numbers[1] / numbers[0].exp2() - 180.0;
    assert!((longitude + 72.0).abs() < 1.0, "{request}");
    assert!(
        browser
            .text(".tile-switch")
            .contains(&format!("{address} learns your address and the places that you look at. Ours"))
    );
    browser.choose("Hide map tiles");
    assert_eq!(browser.count("image"), 0);
    browser.choose("Show map tiles");
    assert!(browser.count("image") > 0);
}
