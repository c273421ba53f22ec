//! Two instances in one group.

use rdkafka::producer::BaseRecord;
use serde_json::json;

use super::*;
use crate::support::client::Client;
use crate::support::{Running, eventually, fix};

/// Once each has one of the two partitions.
pub fn two(pipeline: &Pipeline, flags: &str) -> ([Running; 2], [Client; 2]) {
    let monitors = [(); 2].map(|()| pipeline.monitor(flags));
    let clients = monitors.each_ref().map(Running::http);
    eventually("the partitions to be shared", || {
        clients.iter().all(|http| http.metric("alibi_partitions") == 1.0).then_some(())
    });
    (monitors, clients)
}

#[test]
fn each_holds_its_share_and_together_they_find_each_encounter_once() {
    let (pipeline, fixes) = (Pipeline::new("share", 2), simulated("--objects 200 --duration 30m"));
    let (_monitors, clients) = two(&pipeline, "--watch *00 --watch dark-*");
    pipeline.send(&fixes);
    let total = |series: &str| clients.iter().map(|http| http.metric(series)).sum::<f64>();
    eventually("all fixes to be read", || (total("alibi_fixes_total") == fixes.len() as f64).then_some(()));
    assert!(clients.iter().all(|http| http.metric("alibi_beads_kept") < 0.75 * fixes.len() as f64));
    closes_as(&pipeline, &mut pipeline.reader("out"), &scanned(&fixes, "--watch *00 --watch dark-*"));
}

#[test]
fn a_watch_added_on_one_raises_an_alert_for_an_object_on_the_other() {
    let pipeline = Pipeline::new("watch", 2);
    let flags = "--watch nobody --lateness 5m";
    let (monitors, clients) = two(&pipeline, flags);
    let ids = ["a", "b", "c", "d", "e", "f"];
    let feed = |minutes: std::ops::Range<i64>| {
        minutes.flat_map(|minute| ids.map(|id| fix(id, minute * 60, 0.0))).collect::<Vec<_>>()
    };
    pipeline.send(&feed(0..30));
    let objects = eventually("the fixes", || {
        let [beads, objects] = ["alibi_beads_kept", "alibi_objects"]
            .map(|name| clients.each_ref().map(|http| http.metric(name)));
        (beads[0] + beads[1] == 180.0).then_some(objects)
    });
    assert!(objects[0] > 0.0 && objects[1] > 0.0);

    // Every pair of a's is matched back over fixes that are long past the horizon.
    assert_eq!(clients[0].send("PUT", "/v1/watch/a", "").0, 204);
    let mut output = pipeline.reader("out");
    let expected = scanned(&feed(0..30), "--watch a");
    output.until("a's encounters", |output| fold(&output.events) == expected);
    for http in &clients {
        assert_eq!(http.json("/v1/watch")["watch"], json!([{"id": "a", "rules": []}]));
        assert_eq!(http.json("/v1/encounters")["partial"], true);
        let answers = ids[1..].iter().map(|id| http.json(&format!("/v1/check?a=a&b={id}")));
        assert!(answers.into_iter().all(|answer| answer["verdict"] == "possible"
            || answer["verdict"] == "unknown" && answer["partial"] == true));
    }

    // The list outlives every instance, and anyone can write its topic.
    drop(monitors);
    let monitor = pipeline.monitor(flags);
    pipeline.producer.send(BaseRecord::to("watch-watch-list").key("d").payload("{}")).unwrap();
    pipeline.send(&feed(30..40));
    let expected = scanned(&feed(0..40), "--watch a --watch d");
    output.until("d's encounters too", |output| fold(&output.events) == expected);
    assert_eq!(monitor.http().json("/v1/encounters")["partial"], false);

    pipeline.producer.send(BaseRecord::<_, ()>::to("watch-watch-list").key("d")).unwrap();
    let open =
        |output: &Reader| standing(&output.events).iter().filter(|event| event["type"] != "closed").count();
    output.until("d's encounters to close", |output| open(output) == 5);
}
