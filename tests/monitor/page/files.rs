//! An analyst's work on files, with `alibi view`.

use super::browser::{Browser, key};
use super::{HOSTILE, harbour, view};

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn view_pages_through_all_that_scan_finds_and_tells_the_top_story() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let total = folder.run("scan fixes.jsonl --max-speed 30kn --output jsonl").events().len();
    let server = view(&folder, "--names names.csv");
    browser.open_top_encounter(&server);
    browser.wait_for_text(".pager", &format!("1–50 of {total}"));
    let story = browser.text(".story");
    for phrase in [
        &format!("{HOSTILE} was unheard for 40 min"),
        "Grey Heron for 40 min",
        "° N, ",
        "ranks no. 1",
        "both were silent at once",
    ] {
        assert!(story.contains(phrase), "{phrase:?} is not in {story:?}");
    }
    assert!(browser.text(".map .label").contains("Grey Heron"));
    assert!(browser.text(".map .grid").contains("° W"));
    assert_eq!(browser.count(".timeline .bar.silent"), 2);
    assert!(browser.text(".timeline .axis").contains("100 m"));

    browser.choose("Next ›");
    browser.wait_for_text(".pager", "51–");
    browser.fill("q", "grey her");
    browser.wait_for_text(".pager", "Previous1–");
    let listed = browser.count(".rows li");
    assert_eq!(browser.text(".rows strong").matches("Grey Heron").count() as u64, listed);
    browser.choose("CSV");
    let export = std::fs::read_to_string(browser.download("csv")).unwrap();
    assert_eq!(export.lines().count() as u64, listed + 1);

    browser.fill("q", "nobody");
    browser.wait_for_text(".summary", "That is no alibi");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_link_keeps_its_encounter_and_filters_through_a_reload_and_the_back_button() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "");
    browser.visit(&server, "");
    browser.choose("Likely or certain");
    browser.fill("q", "ship-0");
    browser.wait_until("document.querySelector('.footer a').href.includes('q=ship-0')");
    browser.click("//ol/li[1]/a");
    browser.wait_for_map();
    let shown = |browser: &Browser| {
        browser.wait_for_map();
        browser.wait_for_text(".rows [aria-current=true]", "ship-0");
        let filters =
            browser.read("[...document.querySelectorAll('.filters > *')].map(({value}) => value).join()");
        (browser.text(".story, .rows"), filters)
    };
    let (first, link) = (shown(&browser), browser.read("location.href"));
    assert_eq!(first.1, "ship-0,,likely,");

    browser.reload();
    assert_eq!(shown(&browser), first);
    browser.click("//h2/a[1]");
    browser.wait_for_text(".story", "was last heard at");
    browser.back();
    browser.wait_for_text(".story", "It ranks");
    assert_eq!(shown(&browser), first);
    browser.assert_clean();

    let colleague = Browser::desktop();
    colleague.go(link.as_str().unwrap());
    assert_eq!(shown(&colleague), first);
    colleague.visit(&server, "#/encounters/0123456789abcdef");
    colleague.wait_for_text("#failure", "no encounter");
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_mark_survives_a_restart_and_filters_the_list() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "--marks marks.jsonl");
    browser.open_top_encounter(&server);
    browser.fill("note", "Seen on radar");
    browser.choose("Confirm");
    browser.wait_for_text(".rows li:first-child .mark", "confirmed");
    drop(server);

    let server = view(&folder, "--marks marks.jsonl");
    browser.visit(&server, "#/encounters?mark=confirmed");
    browser.wait_for_text(".pager", "1–1 of 1");
    browser.click("//ol/li[1]/a[contains(., 'dark-1a')]");
    browser.wait_for_text(".marking", "Marked as confirmed");
    assert_eq!(browser.read("document.querySelector('textarea').value"), "Seen on radar");
    browser.choose("Unmark");
    browser.wait_for_text(".pager", "0 of 0");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_report_stands_alone_and_keeps_a_hostile_name_and_note_as_text() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "--names names.csv");
    browser.open_top_encounter(&server);
    let (story, note) = (browser.text(".story"), format!("</p></style>{HOSTILE} &amp;"));
    browser.fill("note", &note);
    browser.choose("Dismiss");
    browser.wait_for_text(".rows li:first-child .mark", "dismissed");
    browser.choose("Save report");
    let report = browser.download("html");
    browser.assert_clean();
    drop(server);

    browser.go(&format!("file://{}", report.display()));
    assert_eq!((browser.text(".story"), browser.text(".note")), (story, note));
    assert!(browser.text("head title").contains(HOSTILE));
    assert!(browser.text("li").contains("no evidence that they were there"));
    let [map, pin] = [".map", ".pin.witness"].map(|selector| browser.bounds(selector));
    assert!(map[3] - map[1] > 300.0 && map[1] < pin[1] && pin[3] < map[3], "{pin:?} in {map:?}");
    assert!(map[3] <= browser.bounds(".frame")[3], "the map is cut off");
    assert_eq!(browser.count("script, link, [src], [href], [onerror]"), 0);
    assert_eq!(browser.read("performance.getEntriesByType('resource').length"), 0);
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_form_draws_each_of_the_three_verdicts() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "");
    let ask = |fields: &[(&str, &str)]| {
        fields.iter().for_each(|(name, text)| browser.fill(name, text));
        browser.click("//form/button[. = 'Ask']");
    };
    browser.visit(&server, "#/ask");
    ask(&[("a", "dark-1a"), ("b", "dark-1b")]);
    browser.wait_for_text(".verdict", "possible");
    browser.wait_for_text(".map .label", "Could meet");

    ask(&[("from", "2025-01-01T01:00"), ("to", "2025-01-01T01:30")]);
    browser.wait_for_text(".verdict", "alibi");
    browser.wait_for_text(".map .label", "Closest");
    assert!(browser.text(".story").contains("could not have come within 100 m"));

    ask(&[("to", "2025-01-01T05:00")]);
    browser.wait_for_text(".verdict", "unknown");
    browser.reload();
    browser.wait_for_text(".related", "to 05:00");
    browser.wait_for_text(".timeline .uncovered", "not covered");

    ask(&[("b", HOSTILE)]);
    browser.wait_for_text("article .warning", &format!("No fix of {HOSTILE}"));
    assert_eq!(browser.text(".verdict"), "unknown");
    ask(&[("within", "near")]);
    browser.wait_for_text("#failure", "within");
    assert_eq!(browser.count(".verdict"), 0);
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_silence_leads_to_its_suspect_and_without_the_setting_the_list_says_why_it_is_empty() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "--names names.csv --silence-after 30m");
    browser.visit(&server, "#/silences?q=heron");
    browser.click("//ol/li[1]/a[contains(., 'Unheard for 40')]");
    browser.wait_for_text(".story", "was heard again 40 min later");
    browser.wait_for_text(".related li:first-child", HOSTILE);
    browser.click("//article//li[1]/a");
    browser.wait_for_text(".story", "ranks no. 1");
    browser.assert_clean();

    let server = view(&folder, "");
    browser.visit(&server, "#/silences");
    browser.wait_for_text(".summary .warning", "--silence-after");
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn what_the_monitor_could_not_look_at_is_said_above_the_list() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "--max-gap 30m --top 5");
    browser.visit(&server, "");
    browser.wait_for_text("#notices:not([hidden]) ul", "--top keeps 5 of");
    assert!(browser.text("#notices ul").contains("coverage gaps. Whom an object met during one is unknown"));
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_keyboard_alone_chooses_reads_and_marks_an_encounter() {
    let (folder, browser) = (harbour(), Browser::desktop());
    let server = view(&folder, "");
    browser.visit(&server, "");
    browser.wait_for_text(".rows", "dark-1a");
    browser.tab_to(".rows a");
    browser.press(key::DOWN);
    browser.press(key::ENTER);
    browser.wait_for_text(".story", "ranks no. 2");
    browser.wait_for_map();

    browser.tab_to(".story [data-term=priority]");
    browser.wait_for_text("#tip:not([hidden])", "what to read first");
    browser.press(key::ESCAPE);
    assert_eq!(browser.count("#tip[hidden]"), 1);

    browser.tab_to(".map");
    let (scale, left) = (browser.text(".scale"), browser.bounds(".pin.witness")[0]);
    browser.press(key::RIGHT);
    browser.wait_for_map();
    assert!((left - browser.bounds(".pin.witness")[0] - 80.0).abs() < 1.0);
    ["+", "+"].into_iter().for_each(|key| browser.press(key));
    browser.wait_for_map();
    assert_ne!(browser.text(".scale"), scale);
    browser.press("0");
    assert_eq!((browser.text(".scale"), browser.bounds(".pin.witness")[0]), (scale, left));

    browser.tab_to(".marking button");
    browser.press(key::ENTER);
    browser.wait_for_text(".rows li:nth-child(2) .mark", "confirmed");
    browser.assert_clean();
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn a_phone_has_the_story_and_the_map_on_its_first_screen_and_pinches() {
    let (folder, browser) = (harbour(), Browser::phone());
    let server = view(&folder, "--names names.csv");
    browser.open_top_encounter(&server);
    for selector in [".story", ".map", ".label.vital.first", ".label.vital.second", ".label.vital.meet"] {
        let [left, top, right, bottom] = browser.bounds(selector);
        assert!(left >= 0.0 && top >= 0.0 && right <= 390.0 && bottom <= 844.0 && bottom > top, "{selector}");
    }
    assert_eq!(browser.read("document.documentElement.scrollWidth"), 390);

    let apart = || (browser.bounds(".pin.disc")[0] - browser.bounds(".pin.diamond")[0]).abs();
    let ([_, top, _, bottom], before) = (browser.bounds(".map"), apart());
    let middle = (top + bottom) / 2.0;
    browser.drag("touch", &[[[95.0, middle], [145.0, middle]], [[295.0, middle], [245.0, middle]]]);
    browser.wait_for_map();
    assert!((apart() / before - 0.5).abs() < 0.05, "{before} became {}", apart());

    browser.click("//*[@data-term='priority'][ancestor::article]");
    browser.wait_for_text("#tip:not([hidden])", "what to read first");
    browser.choose("‹ Back to the list");
    browser.wait_until("document.querySelector('.rows').checkVisibility()");
    browser.assert_clean();
}
