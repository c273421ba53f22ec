//! Places, three at once, and the same place later.

use serde_json::json;

use super::browser::Browser;
use super::{HOSTILE, view};
use crate::questions::{drop_and_find, harbour, in_a_row};
use crate::support::{Folder, lines};

/// The ships around a cable that has a hostile name.
fn cable() -> Folder {
    let line = json!({"type": "LineString", "coordinates": [[-70, 39.9], [-70, 40.1]]});
    let feature = json!({"type": "Feature", "properties": {"name": HOSTILE}, "geometry": line});
    let folder = harbour();
    folder.write("cable.geojson", feature.to_string());
    folder
}

impl Browser {
    fn ask(&self, fields: &[(&str, &str)]) {
        fields.iter().for_each(|(name, text)| self.fill(name, text));
        self.click("//form/button[. = 'Ask']");
    }

    #[track_caller]
    fn wait_for_ranking(&self) {
        self.wait_for_text(".counts", "2 possible 1 unknown 1 alibi");
        assert_eq!(self.text(".visitors strong"), "crosser dark brief far");
    }
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_typed_or_tapped_point_ranks_the_objects_and_draws_the_evidence_of_each() {
    let (folder, browser) = (cable(), Browser::phone());
    let server = view(&folder, "");
    browser.visit(&server, "#/ask");
    browser.choose("Who could have been here?");
    browser.wait_for_map();
    browser.click("//*[@aria-busy]");
    browser.wait_for_text(".map .label", "Ask about this point");
    let picked = || browser.read("document.querySelector('[name=near]').value");
    let (first, [_, top, _, bottom]) = (picked(), browser.bounds(".map"));
    // The middle of the last fixes is 4.7 km east of the cable.
    assert!(first.as_str().unwrap().contains(",-69.94"), "{first}");
    let middle = (top + bottom) / 2.0;
    browser.drag("touch", &[[[100.0, middle], [200.0, middle]]]);
    assert_eq!(picked(), first);

    browser.ask(&[("near", "40,-70")]);
    browser.wait_for_ranking();
    assert_eq!(browser.read("document.documentElement.scrollWidth"), 390);
    browser.click("//ol/li[2]/a");
    browser.wait_for_text(".story", "dark could have been within 100 m of 40.0000° N, 70.0000° W");
    browser.reload();
    browser.wait_for_text(".timeline .meet", "Could visit");
    assert_eq!([".timeline .bar.silent", ".map .asked .spots"].map(|part| browser.count(part)), [1, 1]);
    browser.choose("‹ Back to the ranking");
    browser.click("//ol/li[4]/a");
    browser.wait_for_text(".story", "far could not have been within 100 m");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_chosen_file_or_a_rules_place_is_asked_about_and_outlasts_a_reload() {
    let (folder, browser) = (cable(), Browser::desktop());
    let server = view(&folder, "--places cable.geojson");
    browser.visit(&server, "#/ask/who?near=0,0");
    browser.wait_for_text(".counts", "0 possible");
    browser.upload(&folder.path("cable.geojson"));
    browser.wait_for_text("form", "Using cable.geojson");
    browser.ask(&[]);
    browser.wait_for_ranking();
    browser.click("//ol/li[1]/a");
    browser.wait_for_text(".story", "crosser could have been");
    browser.reload();
    browser.wait_for_text(".related", &format!("at {HOSTILE}"));
    let link = browser.read("location.href");

    browser.click("//select/option[2]");
    browser.ask(&[]);
    browser.wait_for_text("h2", &format!("Who could have been at {HOSTILE}?"));
    browser.reload();
    browser.wait_for_ranking();
    browser.wait_for_map();
    let [left, top, right, bottom] = browser.bounds(".map .asked .edge");
    assert!(right - left < 5.0 && bottom - top > 200.0, "the cable runs north and south");

    browser.upload(&folder.path("fixes.jsonl"));
    browser.wait_for_text("form", "Using fixes.jsonl");
    browser.ask(&[]);
    browser.wait_for_text("#failure", "not JSON");
    browser.assert_clean();

    let colleague = Browser::desktop();
    colleague.go(link.as_str().unwrap());
    colleague.wait_for_text("#failure", "does not hold the file cable.geojson");
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_visit_has_one_object_and_a_place_in_its_row_story_map_and_report() {
    let (folder, browser) = (cable(), Browser::desktop());
    let server = view(&folder, "--places cable.geojson");
    browser.visit(&server, "");
    browser.wait_for_text(".map .place title", HOSTILE);
    browser.wait_for_text(".rows strong", &format!("crosser at {HOSTILE}"));
    browser.click("//ol/li/a[contains(., 'dark')]");
    browser.wait_for_text(".story", &format!("dark could have been at {HOSTILE} for up to"));
    browser.wait_for_text(".reading", "it could be there");
    assert_eq!(["h2 a", ".second", ".map .asked", ".warning"].map(|part| browser.count(part)), [1, 0, 1, 0]);
    browser.choose("Save report");
    let report = browser.download("html");
    browser.choose("Who else could have been there?");
    browser.wait_for_text(".visitors li:first-child", "dark possible");
    browser.assert_clean();

    browser.go(&format!("file://{}", report.display()));
    assert!(browser.text("table").contains(&format!("Place{HOSTILE}Could have been there")));
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_form_takes_up_to_eight_objects_and_asks_about_all_at_once() {
    let (folder, browser) = (Folder::new(), Browser::desktop());
    folder.write("fixes.jsonl", in_a_row(2000));
    let server = view(&folder, "");
    browser.visit(&server, "#/ask");
    browser.choose("Add an object");
    browser.ask(&[("a", "a"), ("b", "b"), ("c", "c")]);
    browser.wait_for_text(".story", "a, b and c could all have been within 50 m of one point at once");
    browser.reload();
    browser.wait_for_text(".map .label.third", "c");

    (4..=8).for_each(|_| browser.choose("Add an object"));
    assert_eq!(
        ["form label:not([hidden]) [list]", "form button[hidden]"].map(|part| browser.count(part)),
        [8, 1]
    );
    browser.ask(&[("at", "2024-05-13T00:00:10Z")]);
    browser.wait_for_text(".story", "The narrowest circle around them all is 1.7 km across");
    browser.ask(&[("h", "nobody")]);
    browser.wait_for_text(".story", "do not cover all of a, b, c and nobody");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_delay_shows_the_leader_where_it_was_that_much_earlier() {
    let (folder, browser) = (Folder::new(), Browser::desktop());
    folder.write("fixes.jsonl", lines(&drop_and_find()));
    let server = view(&folder, "--within 20m --delay 1h");
    let shows_the_leader = || {
        browser.wait_for_text(".story", "dropper could have been at 40.0000° N, 70.0000° W on 13 May 00:10");
        browser.wait_for_text(".map .label.first", "dropper50 min earlier, at 00:10");
        browser.wait_for_map();
        let [earlier, now, witness] = [".pin.earlier", ".pin.disc", ".pin.witness"]
            .map(|pin| browser.bounds(pin))
            .map(|[left, _, right, _]| (left + right) / 2.0);
        assert!((earlier - witness).abs() < 2.0 && now < witness - 50.0, "{earlier} {now} {witness}");
    };
    browser.open_top_encounter(&server);
    assert!(browser.text(".rows").contains("dropper first, by 50 min"));
    assert!(browser.text(".story").starts_with("finder could have been where dropper had been"));
    shows_the_leader();
    browser.choose("Save report");
    let report = std::fs::read_to_string(browser.download("html")).unwrap();
    assert!(report.contains("First at the witness</th><td><bdi>dropper</bdi>, by 50"));

    browser.choose("Ask about this pair");
    browser.wait_for_text(".story", "of where the other was up to 1 h before");
    browser.reload();
    shows_the_leader();
    browser.ask(&[("delay", "10m")]);
    browser.wait_for_text(".verdict", "unknown");
    browser.assert_clean();
}
