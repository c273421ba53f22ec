//! Rules with places and with a delay, through kills.

use super::*;

/// Writes a rule with places and one with a delay, and gives the flags that use them.
pub fn rules(folder: &Folder) -> String {
    let places = r#"{"type": "FeatureCollection", "features": [
        {"type": "Feature", "properties": {"name": "cable"}, "geometry": {"type": "LineString", "coordinates": [[-72.3, 40.01], [-71.7, 40.03]]}},
        {"type": "Feature", "properties": {"name": "ship-000"}, "geometry": {"type": "Polygon", "coordinates": [[[-72.1, 39.9], [-71.9, 39.9], [-72, 40]]]}}]}"#;
    let rules = "[rules.places]\nplaces = ['places.geojson']\n[rules.later]\ndelay = '20m'\nwatch = ['*0', 'dark-*']\n";
    folder.write("places.geojson", places).write("rules.toml", rules);
    format!("--max-gap 45m --lateness 15m --config {}", folder.path("rules.toml").display())
}

#[test]
fn visits_and_delayed_meetings_fold_to_the_scan_through_kills() {
    let (pipeline, fixes) = (Pipeline::new("questions", 3), simulated("--objects 30 --duration 3h"));
    let flags = rules(&pipeline.folder);
    let expected = scanned(&fixes, &flags);
    for field in [r#""place":"cable""#, r#""place":"ship-000""#, r#""first":"#] {
        assert!(
            expected.iter().filter(|event| event.contains(field)).count() >= 3,
            "few events have {field}"
        );
    }

    let start = || pipeline.monitor(&format!("{flags} --instance-id one"));
    for part in fixes.chunks(fixes.len().div_ceil(3)) {
        let monitor = start();
        pipeline.send(part);
        let http = monitor.http();
        crate::support::eventually("half of it", || {
            (http.metric("alibi_fixes_total") >= (part.len() / 2) as f64).then_some(())
        });
    }
    let _monitor = start();
    closes_as(&pipeline, &mut pipeline.reader("out"), &expected);
}
