//! What the monitors of the fault test watch for, and in what feed.

use std::collections::BTreeSet;

use super::*;

pub struct Setup {
    pub objects: i32,
    pub fixes_a_second: u64,
    /// Whether a simulated fix is sent.
    pub is_heard: fn(&Value) -> bool,
    /// For `scan` and the monitors.
    pub model: String,
    pub monitor_flags: &'static str,
    pub has_silences: bool,
}

impl Setup {
    /// The files that it needs go into `folder`.
    pub fn named(name: &str, folder: &Folder) -> Self {
        let few = Self {
            objects: 150,
            fixes_a_second: 1000,
            is_heard: |_| true,
            model: MODEL.into(),
            monitor_flags: "",
            has_silences: false,
        };
        match name {
            "few" => few,
            // Three ports, in which thousands of encounters are open at any time.
            "everything" => Self {
                objects: 600,
                fixes_a_second: 200,
                model: "--max-gap 45m --lateness 15m".into(),
                monitor_flags: "--update-interval 60s",
                ..few
            },
            "silences" => {
                let history = lines(&simulated("--objects 40 --duration 8h"));
                folder.write("history.jsonl", history).run("learn history.jsonl --into habits").ok();
                let model = format!(
                    "--max-gap 150m --detail 30m --lateness 15m --watch *0 --watch *5 --watch dark-* \
                     --silence-after 30m --slower-than 2kn --habits {}",
                    folder.path("habits").display()
                );
                Self {
                    objects: 40,
                    fixes_a_second: 300,
                    is_heard: is_switched_on,
                    model,
                    monitor_flags: "--silence-topic faults-silences",
                    has_silences: true,
                }
            }
            "questions" => Self { objects: 40, fixes_a_second: 200, model: questions::rules(folder), ..few },
            _ => panic!("SETUP is few, everything, silences or questions"),
        }
    }
}

/// Every fifth ship switches off for one, two or three hours in every six. Three is beyond `max-gap`.
fn is_switched_on(fix: &Value) -> bool {
    let Some(number) = fix["id"].as_str().unwrap().strip_prefix("ship-") else { return true };
    let [number, hour] =
        [number, &fix["time"].as_str().unwrap()[11..13]].map(|text| text.parse::<u32>().unwrap());
    !number.is_multiple_of(5) || (hour + number) % 6 > number % 3
}

/// Checks that the events tell of every silence that `scan` has listed, and of nothing twice.
pub fn check_silences(reader: &mut Reader, listed: &[Value]) {
    /// The silence, the type of event, and the suspect if there is one.
    fn key<'a>(event: &'a Value, kind: &'a str) -> (&'a str, &'a str, Option<&'a str>) {
        (event["id"].as_str().unwrap(), kind, event["counterpart"].as_str())
    }
    fn told(event: &Value) -> (&str, &str, Option<&str>) {
        key(event, event["type"].as_str().unwrap())
    }

    // Time has been moved far on, so a silence that was still going on is lost.
    let ending = |silence: &Value| if silence["state"] == "heard" { "heard" } else { "lost" };
    let due = listed.iter().flat_map(|silence| [key(silence, "silent"), key(silence, ending(silence))]);
    let (due, mut quiet) = (BTreeSet::from_iter(due), 0);
    while quiet < 300 {
        let before = reader.events.len();
        reader.poll();
        quiet = if reader.events.len() == before { quiet + 1 } else { 0 };
        if quiet == 20 && due.is_subset(&reader.events.iter().map(told).collect()) {
            break;
        }
    }

    let mut seen = BTreeSet::new();
    reader.events.iter().for_each(|event| assert!(seen.insert(told(event)), "{event} came twice"));
    assert_eq!(due.difference(&seen).next(), None, "an event is missing");
    for &(id, kind, _) in &seen {
        assert!(seen.contains(&(id, "silent", None)), "{id} has {kind} but no silent");
    }
    for silence in listed.iter().filter(|silence| ending(silence) == "lost") {
        assert!(!seen.contains(&key(silence, "heard")), "{silence} was heard");
    }
    let counts = ["silent", "suspect", "heard", "lost"]
        .map(|kind| format!("{} {kind}", seen.iter().filter(|key| key.1 == kind).count()));
    println!("{} silences in the scan; events: {}", listed.len(), counts.join(", "));
}
