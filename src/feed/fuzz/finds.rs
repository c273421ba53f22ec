//! Input that has broken a parser, with what must come of it.

use crate::engine::InputFix;
use crate::feed::{Batch, Decoder, Dropped, Message, Options, Place, Reason, proto_schema, read, shapes};
use crate::geometry::Surface;

/// The id of each fix in a message, or why there is none.
fn outcomes(value: &str) -> Vec<Result<String, Dropped>> {
    let (message, mut all) = (Message { value: value.as_bytes(), ..Message::default() }, Vec::new());
    let mut sink = |_: Place, outcome: Result<InputFix, Dropped>| all.push(outcome.map(|fix| fix.id.into()));
    Decoder::new(&Options::default()).decode(&message, &mut sink);
    all
}

#[test]
fn a_broken_tag_is_told_of_briefly_and_without_control_characters() {
    let [Err(dropped)] = &outcomes("<gpx></g\u{7f}\u{9b}\rx>")[..] else { panic!() };
    assert_eq!(dropped.reason, Reason::Malformed);
    assert!(dropped.cause.contains(r"`</g\u{7f}\u{9b}\rx>`"), "{dropped:?}");

    let long = format!("<gpx></{}>", "x".repeat(1 << 20));
    let [Err(dropped)] = &outcomes(&long)[..] else { panic!() };
    let refusal = read(long.as_bytes(), "", &Options::default(), &mut |_, _| {}).unwrap_err().to_string();
    for cause in [&*dropped.cause, &refusal] {
        assert!(cause.starts_with("line 1: the XML is broken") && cause.len() < 2100);
    }
}

#[test]
fn a_long_id_that_many_records_share_is_not_read_again_for_each() {
    let (id, count) = ("é".repeat(500_000), 20_000);
    let many = |record: &str, between: &str| vec![record; count].join(between);
    let line = format!(r#""geometry":{{"type":"LineString","coordinates":[{}]}}"#, many("[1,2]", ","));
    for message in [
        format!("<gpx><trk><name>{id}</name>{}</trk></gpx>", many(r#"<trkpt lat="1" lon="2"/>"#, "")),
        format!(r#"{{"id":"{id}","{id}":1,"points":[{}]}}"#, many(r#"{"time":1,"lat":1,"lon":2}"#, ",")),
        format!(r#"{{"type":"Feature","properties":{{"id":"{id}","times":[{}]}},{line}}}"#, many("1", ",")),
    ] {
        let all = outcomes(&message);
        assert_eq!(all.len(), count);
        assert!(all.iter().all(|outcome| outcome.as_ref().is_err_and(|it| it.reason == Reason::BadId)));
    }
}

#[test]
fn a_long_key_is_not_copied_for_each_member_under_it() {
    let members: String = (0..20_000).map(|number| format!(r#""k{number}":1,"k{number}o":{{}},"#)).collect();
    let key = format!("position{}", "_".repeat(1 << 20));
    let record = format!(r#"{{"id":"a","time":1,"{key}":{{{members}"lat":1,"lon":2}}}}"#);
    let options = Options::default();
    let mut batch = Batch::new(&options);
    batch.read(record.as_bytes(), "", &mut |_, _| {}).unwrap();
    assert_eq!(batch.usable, 1);
}

#[test]
fn the_properties_of_a_shape_are_not_copied_without_end() {
    let parts = |part: &str, count: usize| {
        let (name, parts) = ("x".repeat(1 << 20), vec![part; count].join(","));
        let geometry = format!(r#"{{"type":"GeometryCollection","geometries":[{parts}]}}"#);
        let text = format!(r#"{{"type":"Feature","properties":{{"a":"{name}"}},"geometry":{geometry}}}"#);
        shapes::parse(&text, Surface::Globe).map(|features| features.len())
    };
    let point = r#"{"type":"Point","coordinates":[1,2]}"#;
    assert_eq!(parts(point, 10), Ok(10));
    for part in [point, r#"{"type":"Feature","geometry":{"type":"GeometryCollection","geometries":[]}}"#] {
        assert!(parts(part, 10_000).unwrap_err().contains("too many parts"));
    }
}

#[test]
fn a_proto_file_with_deeply_nested_options_is_refused() {
    let compile = |option: String| {
        let text = format!(
            r#"import "google/protobuf/descriptor.proto";
            message A {{ optional A a = 1; optional string s = 2; message B {{ optional int32 b = 1 [{option}]; }} }}
            extend google.protobuf.FieldOptions {{ optional A a = 5000; }}"#
        );
        proto_schema::from_text(&text, &[]).map(drop)
    };
    let options = |depth: usize| {
        [
            format!("(a) = {{ {} {} }}", "a {".repeat(depth), "}".repeat(depth)),
            format!("(a) = {{ {} {} }}", r#"s: "\">}" a <"#.repeat(depth), ">".repeat(depth)),
            format!("(a){} = {{}}", ".a".repeat(depth)),
        ]
    };
    assert_eq!(options(20).map(compile), [Ok(()), Ok(()), Ok(())]);
    for outcome in options(20_000).map(compile) {
        assert!(
            outcome.as_ref().is_err_and(|cause| cause.contains("nested more than 32 deep")),
            "{outcome:?}"
        );
    }
}
