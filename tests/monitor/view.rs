//! `alibi view`, and the routes that the page works from.

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::scenes::{HOUR, crowd, meeting, merged};
use crate::support::{Folder, Running, eventually, fix, lines, repository};

const MODEL: &str = "--max-speed 10m/s";

fn start(folder: &Folder, command: &str) -> (Running, Client) {
    let running = folder.start(&format!("{command} {MODEL} --listen 127.0.0.1:0"));
    let http = running.http();
    (running, http)
}

/// A folder in which `f.jsonl` has one encounter, of `a` and `b`.
fn pair() -> Folder {
    let folder = Folder::new();
    folder.write("f.jsonl", lines(&meeting(0..HOUR)));
    folder
}

fn first(http: &Client) -> String {
    let id = || Some(http.json("/v1/encounters")["encounters"][0]["id"].as_str()?.to_owned());
    format!("/v1/encounters/{}", eventually("an encounter", id))
}

#[track_caller]
fn refuses(http: &Client, request: &str, body: &str, status: u16, phrase: &str) {
    let (method, path) = request.split_once(' ').unwrap();
    let answer = http.send(method, path, body);
    assert!(answer.0 == status && answer.1.contains(phrase), "{request}: {answer:?}");
}

#[test]
fn the_pages_and_the_exports_have_what_scan_finds_and_each_has_evidence() {
    let folder = Folder::new();
    // Seventy side by side make more pairs than an export writes at a time.
    let raft = [0, 600].map(|second| {
        Vec::from_iter((0..70).map(|number| fix(&format!("n{number}"), second, number.into())))
    });
    folder.write("f.jsonl", lines(&raft.concat()));
    let scanned = folder.run(&format!("scan f.jsonl {MODEL} --sort priority --output jsonl")).events();
    let (view, http) = start(&folder, "view f.jsonl");
    let page = |number: usize| {
        let answer = http.json(&format!("/v1/encounters?sort=priority&limit=1000&offset={}", number * 1000));
        assert_eq!([&answer["total"], &answer["forgotten"]], [70 * 69 / 2, 0]);
        answer["encounters"].as_array().unwrap().clone()
    };
    assert_eq!((0..4).flat_map(page).collect::<Vec<Value>>(), scanned);
    assert_eq!(
        http.json("/v1/encounters?format=geojson")["features"].as_array().unwrap().len(),
        scanned.len()
    );
    assert_eq!(http.send("GET", "/v1/encounters?format=csv", "").1.lines().count(), 1 + scanned.len());
    assert_eq!(http.send("GET", "/v1/encounters?format=jsonl&limit=3", "").1.lines().count(), 3);
    assert_eq!(http.json("/v1/encounters?format=geojson&q=nobody")["features"], json!([]));

    let path = format!("/v1/encounters/{}", scanned[41]["id"].as_str().unwrap());
    assert_eq!(http.json(&path)["rank"], 42);
    assert_eq!(http.json(&format!("{path}/evidence"))["type"], "FeatureCollection");
    assert_eq!(http.json("/v1/check?a=n1&b=n2")["verdict"], "possible");
    let status = http.json("/v1/status");
    assert_eq!(json!([status["mode"], status["files"], status["fixes"]]), json!(["view", ["f.jsonl"], 140]));
    for request in ["POST /v1/fixes", "GET /v1/watch", "PUT /v1/watch/a", "GET /v1/events"] {
        refuses(&http, request, "", 409, "needs a live feed");
    }
    refuses(&http, "GET /v1/encounters?format=xls", "", 400, "format");
    view.signal("INT");
    view.wait().ok();
}

#[test]
fn an_empty_list_comes_with_the_warnings_that_explain_it() {
    let (_view, http) = start(&pair(), "view f.jsonl --max-gap 1m --watch nobody --name-field callsign");
    assert_eq!(http.json("/v1/encounters")["total"], 0);
    let warnings = http.json("/v1/status")["warnings"].to_string();
    assert!(["--max-gap", "nobody", "--name-field"].iter().all(|word| warnings.contains(word)), "{warnings}");
}

#[test]
fn it_takes_a_free_port_if_the_usual_one_is_taken() {
    // If this fails, something else has the port, which is as good.
    let _taken = std::net::TcpListener::bind("127.0.0.1:8080");
    let folder = pair();
    let view = folder.start(&format!("view f.jsonl {MODEL}"));
    assert!(!view.wait_for("http://127.0.0.1:").starts_with("8080/"));
    assert_eq!(view.http().json("/v1/encounters")["total"], 1);
}

#[test]
fn every_file_of_the_page_is_served() {
    let (_view, http) = start(&pair(), "view f.jsonl");
    let mut left = vec![String::new()];
    while let Some(route) = left.pop() {
        let path = repository(&format!("src/server/page{route}"));
        if let Ok(entries) = path.read_dir() {
            left.extend(entries.map(|entry| format!("{route}/{}", entry.unwrap().file_name().display())));
        } else if !route.contains("/.") {
            let mut answer = http.try_send("GET", &route, b"").unwrap();
            assert_ne!(answer.headers()["content-type"], "application/octet-stream", "{route}");
            assert_eq!(answer.body_mut().read_to_vec().unwrap(), std::fs::read(path).unwrap());
        }
    }
    assert_eq!(http.send("GET", "/", ""), http.send("GET", "/index.html", ""));
}

#[test]
fn a_mark_survives_a_restart_and_is_exported_as_text() {
    let folder = pair();
    let (view, http) = start(&folder, "view f.jsonl");
    let path = first(&http);
    let put = format!("PUT {path}/mark");
    refuses(&http, &put, r#"{"verdict": "maybe"}"#, 400, "confirmed");
    refuses(&http, &put, &json!({"verdict": "confirmed", "note": "é".repeat(2001)}).to_string(), 400, "2000");
    refuses(&http, "PUT /v1/encounters/12/mark", r#"{"verdict": "confirmed"}"#, 404, "no encounter");
    assert!(!folder.path("f.jsonl.marks.json").exists());
    let mark = json!({"verdict": "dismissed", "note": "=1+1,\n\"tug\""});
    assert_eq!(http.send("PUT", &format!("{path}/mark"), &mark.to_string()).0, 200);
    drop(view);

    let (view, http) = start(&folder, "view f.jsonl --threads 1");
    assert_eq!(http.json(&path)["mark"]["note"], mark["note"]);
    let count = |mark: &str| http.json(&format!("/v1/encounters?mark={mark}"))["total"].clone();
    assert_eq!(["confirmed", "dismissed", "unmarked"].map(count), [0, 1, 0]);
    let csv = http.send("GET", "/v1/encounters?format=csv", "").1;
    assert!(csv.lines().count() == 2 && csv.contains(r#",dismissed,"'=1+1,"#), "{csv}");
    assert_eq!(http.send("DELETE", &format!("{path}/mark"), "").0, 204);
    drop(view);
    let (_view, http) = start(&folder, "view f.jsonl");
    assert_eq!(http.json(&path).get("mark"), None);
}

#[test]
fn a_damaged_or_newer_file_of_marks_is_refused_and_left_alone() {
    let folder = pair();
    let (_view, http) = start(&folder, "view f.jsonl --marks m.json");
    for (content, cause) in [
        (r#"{"alibi_marks": 1, "ma"#, "damaged"),
        (r#"{"alibi_marks": 2, "marks": {}}"#, "newer"),
        (r#"["other"]"#, "not a file of marks"),
    ] {
        folder
            .write("m.json", content)
            .run(&format!("view f.jsonl {MODEL} --marks m.json"))
            .fails_with(&["m.json", cause]);
        refuses(&http, &format!("PUT {}/mark", first(&http)), r#"{"verdict": "confirmed"}"#, 503, cause);
        assert_eq!(folder.read("m.json"), content);
    }
    assert_eq!(http.json("/v1/encounters?mark=unmarked")["total"], 1);
}

#[test]
fn names_come_from_the_feed_and_from_a_spreadsheet_and_go_to_the_column_that_is_the_id() {
    let folder = Folder::new();
    let rows = (0..40).map(|row| {
        let (mmsi, name) = [(367_000_001, "ALICE"), (367_000_002, "BOB")][row % 2];
        format!("{row},{mmsi},{},40.0,-70.0,{name},call-{name}\n", 1_715_558_400 + row / 2 * 60)
    });
    folder.write("f.csv", format!("id,MMSI,time,lat,lon,VesselName,Sign\n{}", rows.collect::<String>()));
    let table = "Our fleet\r\n\r\nName;MMSI\r\n\"Søren; II\";367000002,0\r\n;\r\n";
    folder
        .write("n.csv", Vec::from_iter(format!("\u{feff}{table}").encode_utf16().flat_map(u16::to_le_bytes)));
    let names = |flags: &str| {
        let (_view, http) = start(&folder, &format!("view f.csv {flags}"));
        http.json("/v1/encounters")["names"].clone()
    };
    assert_eq!(names(""), json!({"367000001": "ALICE", "367000002": "BOB"}));
    assert_eq!(names("--name-field sign")["367000002"], "call-BOB");
    folder.write("cyrillic.csv", b"mmsi,name\n367000002,\xcc\xe8\xf0\n");
    assert_eq!(names("--names cyrillic.csv --encoding windows-1251")["367000002"], "Мир");
    folder.write("mixed.csv", b"mmsi,name\n367000001,Zo\xeb\n367000002,Zo\xc3\xab\n");
    assert_eq!(names("--names mixed.csv"), json!({"367000001": "Zoë", "367000002": "Zoë"}));
    let (_view, http) = start(&folder, "view f.csv --names n.csv");
    assert_eq!(http.json(&first(&http))["names"], json!({"367000001": "ALICE", "367000002": "Søren; II"}));
    assert_eq!(
        ["S%C3%98R", "0001", "bob"].map(|q| http.json(&format!("/v1/encounters?q={q}"))["total"].clone()),
        [1, 1, 0]
    );
    folder
        .write("bad.csv", "colour,size\n")
        .run("view f.csv --names bad.csv")
        .fails_with(&["bad.csv", "an id and a name"]);
}

#[test]
fn a_live_monitor_has_names_objects_and_marks_and_counts_what_it_forgets() {
    let (mut monitor, http) = start(&Folder::new(), "run --max-gap 30m --lateness 1m");
    let report = json!({"UserID": 367_000_001, "Latitude": 41.0, "Longitude": -70.0});
    let meta = json!({"ShipName": "ALICE     ", "time_utc": "2024-05-13 00:00:00 +0000 UTC"});
    monitor.feed(&[json!({"Message": {"PositionReport": report}, "MetaData": meta})]);
    monitor.feed(&meeting(0..1800));
    let path = first(&http);
    assert_eq!(http.json("/v1/objects?q=alice")["objects"][0]["id"], "367000001");
    assert_eq!(http.send("PUT", &format!("{path}/mark"), r#"{"verdict": "confirmed"}"#).0, 200);
    assert_eq!(http.json(&path)["mark"]["verdict"], "confirmed");
    assert_eq!(http.json("/v1/status")["marks_kept_in"], "memory");
    monitor.feed(&crowd("x", 9, 1800..6 * HOUR));
    eventually("it to be forgotten", || (http.json("/v1/encounters")["forgotten"] == 1).then_some(()));
    eventually("the first objects to leave", || (http.json("/v1/objects")["total"] == 9).then_some(()));
}

#[test]
fn an_object_has_its_track_and_its_silence_which_the_traffic_leaves_out() {
    let folder = Folder::new();
    let heard = (0..4 * HOUR).step_by(2).filter(|second| !(HOUR + 1..3 * HOUR).contains(second));
    let dark = heard.map(|second| fix("fleet/dark", second, second as f64)).collect();
    folder.write("f.jsonl", lines(&merged([dark, meeting(0..4 * HOUR)])));
    let (_view, http) = start(&folder, "view f.jsonl --silence-after 1h");
    let object = http.json("/v1/objects/fleet%2Fdark");
    let times = object["track"]["properties"]["coordinateProperties"]["times"].as_array().unwrap();
    let silence = &object["silences"][0];
    assert!(object["fixes"] == 3601 && times.len() <= 2001);
    assert!(times.windows(2).any(|leg| leg[0] == silence["start"] && leg[1] == silence["end"]));
    let listed = &http.json(&format!("/v1/silences?id={}", silence["id"].as_str().unwrap()))["silences"][0];
    assert_eq!(
        json!([listed["state"], listed["could_have_met"], listed["reach_m"]]),
        json!(["heard", 2, 72_010.0])
    );
    assert_eq!(http.json("/v1/silences?state=lost")["total"], 0);
    assert_eq!(http.json("/v1/traffic?bbox=-70.1,39.9,-69.7,40.1")["lines"].as_array().unwrap().len(), 2);
    assert_eq!(http.json("/v1/traffic?bbox=170,39.9,-170,40.1")["lines"], json!([]));
    refuses(&http, "GET /v1/traffic?bbox=1,2,3,NaN", "", 400, "bbox");
    refuses(&http, "GET /v1/objects/nobody", "", 404, "nobody");
}

#[test]
fn the_map_has_the_zones_and_the_backdrop() {
    let folder = pair();
    let feature =
        |geometry: Value| json!({"type": "Feature", "properties": {"name": "<b>"}, "geometry": geometry});
    let all = |features: &[Value]| json!({"type": "FeatureCollection", "features": features});
    let ring = json!([[1.0, 1.0], [2.0, 1.0], [2.0, 2.0], [1.0, 1.0]]);
    let shapes = [("Polygon", json!([ring])), ("LineString", ring.clone()), ("Point", json!([1.5, 2.5]))]
        .map(|(kind, coordinates)| feature(json!({"type": kind, "coordinates": coordinates})));
    folder.write("zone.json", all(&shapes[..1]).to_string()).write("coast.json", all(&shapes).to_string());
    let (_view, http) = start(&folder, "view f.jsonl --exclude-zones zone.json --backdrop coast.json");
    assert_eq!(
        http.json("/v1/map"),
        json!({"zones": {"default": all(&shapes[..1])}, "places": {}, "backdrop": all(&shapes)})
    );
    folder.write("metres.json", r#"{"type": "Point", "coordinates": [500000, 4000000]}"#);
    folder.run("view f.jsonl --backdrop metres.json").fails_with(&["metres.json", "out of range"]);
}
