//! Keeps the targets working between runs of the fuzzer.

use super::TARGETS;

#[test]
fn every_sample_is_read_in_some_way() {
    for target in &TARGETS {
        for ways in target.seeds().chunks(16) {
            let read = ways.iter().filter(|seed| target.run(seed)).count();
            assert!(read > 0, "{}: {}", target.name, ways[0].escape_ascii());
        }
    }
}
