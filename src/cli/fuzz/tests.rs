//! Keeps the targets working between runs of the fuzzer, and replays what `stored` has found.

use super::TARGETS;
use super::files::sample_output;
use crate::geometry::Surface::Globe;
use crate::output::{Encoding, EventSchemas, published};

#[test]
fn every_sample_is_read_in_some_way() {
    let mut unread = Vec::new();
    for target in &TARGETS {
        for ways in target.seeds().chunks(16) {
            if ways.iter().filter(|seed| target.run(seed)).count() == 0 {
                unread.push(format!("{}: {}", target.name, ways[0].escape_ascii()));
            }
        }
    }
    assert_eq!(unread, [""; 0]);
}

#[test]
fn an_avro_event_that_claims_a_huge_string_or_list_is_not_an_event() {
    let string = b"\0\xff\xff\0\0\xf8\xff\xf8\xff\x01\x06";
    let list = b"\0\0\0\0\x01\x02a\x02a\0\x02a\xf6\xfe\xff\x07";
    for record in [&string[..], list] {
        assert!(published::encounter(record).is_none() && published::silence(record).is_none());
    }
}

#[test]
fn an_avro_event_is_read_back_as_its_json_is_even_with_further_fields() {
    let (output, further) = (sample_output(), b"\x02x".to_vec());
    assert!(!output.events.is_empty() && !output.silences.is_empty());
    for event in &output.events {
        let avro = [EventSchemas::AVRO.event(event, Globe), further.clone()].concat();
        assert_eq!(
            published::encounter(&avro).unwrap(),
            published::encounter(&Encoding::Json.event(event, Globe)).unwrap()
        );
    }
    for event in &output.silences {
        let avro = [EventSchemas::AVRO.silence(event, Globe), further.clone()].concat();
        assert_eq!(
            published::silence(&avro).unwrap(),
            published::silence(&Encoding::Json.silence(event, Globe)).unwrap()
        );
    }
}
