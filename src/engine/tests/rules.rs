//! Each option of a rule, groups, zones and the watch list.

use geo::{Polygon, Rect};

use super::*;

fn under(rule: Rule) -> Model {
    Model { rules: vec![rule], ..plane() }
}

fn pairs(model: &Model, feed: &[(String, StoredFix)]) -> Vec<String> {
    scan(model, feed)
        .iter()
        .map(|(subject, _)| format!("{}{}", subject.objects[0], subject.objects[1]))
        .collect()
}

/// a and b lie 50 m apart for 600 s and are heard often. c is 3 km away and unheard meanwhile.
fn three() -> Feed {
    let often = || (0..=60).map(|step| step * 10);
    [parked("a", 0.0, often()), parked("b", 50.0, often()), parked("c", 3000.0, [0, 600])].concat()
}

#[test]
fn each_threshold_keeps_what_reaches_it() {
    let with = |rule: Rule| pairs(&under(rule), &three());
    let usual = Rule::default;
    assert_eq!(with(usual()), ["ab", "ac", "bc"]);
    assert_eq!(with(Rule { watch: Selector::new(["c"]), ..usual() }), ["ac", "bc"]);
    assert_eq!(
        with(Rule { watch: Selector::new(["?"]), counterparts: Selector::new(["a"]), ..usual() }),
        ["ab", "ac"]
    );
    assert_eq!(
        with(Rule { watch: Selector::new(["c"]), counterparts: Selector::new(["b*"]), ..usual() }),
        ["bc"]
    );
    assert_eq!(with(Rule { min_duration: 600 * SECOND, ..usual() }), ["ab"]);
    assert_eq!(with(Rule { min_duration: 601 * SECOND, ..usual() }), [""; 0]);
    assert_eq!(with(Rule { min_grade: Grade::Likely, ..usual() }), ["ab"]);
    assert_eq!(with(Rule { min_score: 0.5, ..usual() }), ["ab"]);
    assert_eq!(with(Rule { min_silence: 600 * SECOND, ..usual() }), ["ac", "bc"]);
    assert_eq!(with(Rule { min_silence: 601 * SECOND, ..usual() }), [""; 0]);
}

#[test]
fn several_rules_each_have_their_own_distance() {
    let rules = [("near", 10.0), ("far", 2000.0)].map(|(name, within)| Rule {
        name: name.into(),
        within,
        ..Rule::default()
    });
    let feed = [parked("a", 0.0, [0, 100]), parked("b", 2500.0, [0, 100])].concat();
    let found = scan(&Model { rules: rules.into(), ..plane() }, &feed);
    assert_eq!(found.iter().map(|(subject, _)| subject.rule.as_str()).collect::<Vec<_>>(), ["far"]);
}

#[test]
fn a_group_has_its_own_limits_and_the_most_generous_wins() {
    let group = |members: &str, max_speed, accuracy| Group {
        name: members.into(),
        members: Selector::new([members]),
        max_speed,
        accuracy,
    };
    let with = |groups: Vec<Group>| pairs(&Model { groups, ..plane() }, &three());
    assert_eq!(with(vec![group("c", Some(1.0), None)]), ["ab"]);
    assert_eq!(with(vec![group("c", Some(1.0), Some(2900.0))]), ["ab", "ac", "bc"]);
    assert_eq!(with(vec![group("c", Some(1.0), None), group("c*", Some(10.0), None)]), ["ab", "ac", "bc"]);
}

fn zoned(surface: Surface, boxes: &[[f64; 4]]) -> Rule {
    let polygons: Vec<Polygon> = boxes
        .iter()
        .map(|&[west, south, east, north]| Rect::new((west, south), (east, north)).to_polygon())
        .collect();
    Rule { zones: Some(Arc::new(Zones::new(surface, polygons))), ..Rule::default() }
}

#[test]
fn a_zone_hides_an_encounter_only_if_it_holds_every_possible_place() {
    // Each can go 5 km. They can be within 100 m from x = 2,900 to 5,100, and up to y = ±3,080.
    let feed = [parked("a", 0.0, [0, 1000]), parked("b", 8000.0, [0, 1000])].concat();
    let is_hidden = |boxes: &[[f64; 4]]| pairs(&under(zoned(Surface::Plane, boxes)), &feed).is_empty();
    assert!(is_hidden(&[[2850.0, -3150.0, 5150.0, 3150.0]]));
    assert!(!is_hidden(&[[2950.0, -3150.0, 5150.0, 3150.0]]));
    assert!(!is_hidden(&[[2850.0, -3150.0, 5150.0, 3050.0]]));
    assert!(
        is_hidden(&[[2850.0, -3150.0, 5150.0, 0.0], [2850.0, 0.0, 5150.0, 3150.0]]),
        "zones that touch are one"
    );
    assert!(!is_hidden(&[[2850.0, -3150.0, 5150.0, 1000.0], [2850.0, 1010.0, 5150.0, 3150.0]]));
    let around_a_hole =
        [[0.0, -9e3, 9e3, 2000.0], [0.0, 2100.0, 9e3, 9e3], [0.0, 0.0, 3950.0, 9e3], [4050.0, 0.0, 9e3, 9e3]];
    assert!(!is_hidden(&around_a_hole));
}

#[test]
fn a_witness_inside_a_zone_takes_nearly_all_of_the_priority() {
    let dark = |id: &str, y: f64| [fix(id, 0, [0.0, y]), fix(id, 7200, [1000.0, y])];
    let feed = [dark("a", 0.0), dark("b", 2000.0)].concat();
    let [in_port, at_sea] = [0.0, 1e5]
        .map(|x| scan(&under(zoned(Surface::Plane, &[[x - 5e3, -5e3, x + 5e3, 5e3]])), &feed).remove(0).1);
    assert_eq!(
        [&in_port, &at_sea].map(|found| found.reasons.names().last()),
        [Some("inside_zone"), Some("unexplained_time")]
    );
    assert!(in_port.priority < 0.2 && at_sea.priority > 0.8, "{in_port:?} {at_sea:?}");
}

#[test]
fn an_encounter_that_leaves_its_zone_is_reported_whole() {
    let moving =
        |id: &str| (0..=100).map(|step| fix(id, step * 10, [step as f64 * 50.0, 0.0])).collect::<Feed>();
    let found = scan(
        &under(zoned(Surface::Plane, &[[-500.0, -500.0, 4000.0, 500.0]])),
        &[moving("a"), moving("b")].concat(),
    );
    assert_eq!((found[0].1.start, found[0].1.end), (0, 1000 * SECOND));
}

#[test]
fn a_zone_that_is_cut_at_the_antimeridian_is_still_one() {
    let at = |id: &str, second: Time| {
        let fix = InputFix {
            id,
            time: second * SECOND,
            position: [-17.0, 179.999],
            accuracy: None,
            max_speed: None,
        };
        (id.to_owned(), StoredFix::new(&fix, Surface::Globe))
    };
    let feed = [at("a", 0), at("a", 600), at("b", 0), at("b", 600)];
    let found = |boxes: &[[f64; 4]]| {
        scan(&Model { surface: Surface::Globe, ..under(zoned(Surface::Globe, boxes)) }, &feed).len()
    };
    let halves = [[179.9, -17.1, 180.0, -16.9], [-180.0, -17.1, -179.9, -16.9]];
    assert_eq!((found(&halves), found(&halves[..1])), (0, 1));
}

#[test]
fn a_new_watch_is_matched_back_and_a_removed_one_closes() {
    let mut monitor = Monitor::new(under(Rule { watch: Selector::default(), ..Rule::default() }));
    assert_eq!(monitor.step(&three(), 5), []);
    let mut watch = |pattern: &str, serial: Option<u32>| {
        let mut output = Output::default();
        monitor.engine.watch(
            &[(pattern.into(), serial.map(|serial| Watch { rules: Vec::new(), serial }))],
            &mut output,
        );
        let closed = output.events.len();
        monitor.events.extend(output.events);
        (monitor.step(&[], 5).len(), closed, fold(&monitor.events))
    };
    assert_eq!(watch("c", Some(1)).0, 2);
    assert_eq!(watch("*", Some(2)), (1, 0, scan(&plane(), &three())));
    assert_eq!(watch("c", None), (0, 0, scan(&plane(), &three())));
    let (_, closed, standing) = watch("*", None);
    let cut_short: Vec<bool> = standing.iter().map(|(_, encounter)| encounter.cut_short).collect();
    assert_eq!((closed, cut_short), (3, vec![true, false, false]), "only a and b were still together");
    assert_eq!(watch("*", Some(3)), (0, 0, standing));
}
