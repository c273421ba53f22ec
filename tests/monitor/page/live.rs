//! The page of a running monitor.

use serde_json::Value;

use super::HOSTILE;
use super::browser::{Browser, key};
use crate::support::{Folder, fix, lines};

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_demo_shows_the_planted_meeting_and_its_lenses_grow_and_touch() {
    let (demo, browser) = (Folder::new().start("demo"), Browser::desktop());
    browser.visit(&demo, "");
    browser.click("//ol/li[1]/a[contains(., 'dark-1a') and contains(., 'dark-1b')]");
    browser.wait_for_text(".story", "dark-1a was unheard for 40 min");
    browser.wait_for_text(".reading", "they could be meeting");
    browser.wait_for_text("#state", "live");
    browser.choose("All in reach");

    browser.tab_to("input[type=range]");
    browser.press(key::HOME);
    // Page Up goes a tenth of the way.
    let gaps = ["km apart", "they could be meeting"].map(|reading| {
        browser.press(key::PAGE_UP);
        browser.wait_for_text(".reading", reading);
        let [a, b] = [".lens.first", ".lens.second"].map(|lens| browser.bounds(lens));
        (a[0] - b[2]).max(b[0] - a[2])
    });
    assert!(gaps[0] > 0.0 && gaps[1] < 0.0, "{gaps:?}");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn an_object_goes_dark_gets_a_suspect_and_is_heard_again() {
    let flags = "--max-speed 10m/s --lateness 1m --silence-after 30m --min-together 10m --slower-than 2kn";
    let (monitor, browser) =
        (Folder::new().start(&format!("run --listen 127.0.0.1:0 {flags}")), Browser::desktop());
    let post = |fixes: &[Value]| assert_eq!(monitor.http().send("POST", "/v1/fixes", &lines(fixes)).0, 202);
    let others = |minute: i64| {
        [("waiter", 50.0), ("far", 200_000.0), ("farther", 300_000.0)]
            .map(|(id, east)| fix(id, 60 * minute, east))
    };
    browser.visit(&monitor, "#/silences");
    browser.wait_for_text(".summary", "That is no alibi");

    post(&[fix(HOSTILE, 0, 0.0)]);
    post(&Vec::from_iter((0..=60).flat_map(others)));
    browser.click("//ol/li[1]/a[contains(., '<img src=x')]");
    browser.wait_for_text(
        ".story",
        &format!("{HOSTILE} was last heard on 13 May 00:00 UTC at 40.0000° N, 70.0000° W"),
    );
    browser.wait_for_text(".story", "reach is 36 km");
    browser.wait_for_text(".related", "waiter");

    post(&[fix(HOSTILE, 3660, 0.0)]);
    post(&Vec::from_iter((61..=70).flat_map(others)));
    browser.wait_for_text("#failure", "may have been heard again");
    browser.click("//h2/a");
    browser.wait_for_text(".story", "has 2 fixes");
    browser.click("//article//li/a[contains(., 'waiter')]");
    browser.wait_for_text(".story", &format!("{HOSTILE} was unheard for 1 h 1 min"));
    browser.assert_clean();

    drop(monitor);
    browser.wait_for_text("#state", "no answer from the monitor");
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn an_object_is_watched_and_unwatched_from_its_view() {
    let (monitor, browser) =
        (Folder::new().start("run --listen 127.0.0.1:0 --max-speed 10m/s --watch other"), Browser::desktop());
    let http = monitor.http();
    assert_eq!(http.send("POST", "/v1/fixes", &lines(&[fix("fleet/7 a", 0, 0.0)])).0, 202);
    browser.visit(&monitor, "#/objects");
    browser.click("//ol/li[1]/a");
    browser.choose("Watch");
    browser.wait_for_text(".list .rows", "watched");
    assert!(http.json("/v1/watch").to_string().contains("fleet/7 a"));
    browser.choose("Unwatch");
    browser.wait_for_text(".actions button", "Watch");
    assert!(!http.json("/v1/watch").to_string().contains("fleet/7 a"));
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn an_encounter_that_the_monitor_has_forgotten_is_counted_in_the_empty_list() {
    let monitor =
        Folder::new().start("run --listen 127.0.0.1:0 --max-speed 1m/s --max-gap 10m --lateness 1m");
    let both = |minute: i64| [fix("a", 60 * minute, 0.0), fix("b", 60 * minute, 50.0 * minute as f64)];
    let browser = Browser::desktop();
    browser.visit(&monitor, "");
    for (minutes, words) in [(0..10, "1 encounter, the highest"), (10..300, "lacks 1 older encounter")] {
        let fixes = Vec::from_iter(minutes.flat_map(both));
        assert_eq!(monitor.http().send("POST", "/v1/fixes", &lines(&fixes)).0, 202);
        browser.wait_for_text(".summary", words);
    }
    assert!(browser.text(".summary").contains("That is no alibi"));
}
