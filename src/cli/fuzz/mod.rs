//! The fuzzing targets, which `tests/fuzz` links with libFuzzer. No release has them.
//!
//! Those of the feed are in [`crate::feed::fuzz`]. The [files] that set a monitor up are also put to use in
//! a short [voyage].

mod files;
#[cfg(test)]
mod tests;
mod voyage;

use crate::feed::fuzz::inputs::Choices;
use crate::feed::fuzz::{parquet_samples, samples, targets};
#[cfg(fuzzing)]
pub use crate::feed::is_panic_caught;

/// A parser, with valid input for it.
pub struct Target {
    /// What `tests/fuzz/run` calls it.
    pub name: &'static str,
    read: fn(Choices, &[u8]) -> bool,
    samples: fn() -> Vec<Vec<u8>>,
}

/// Every target.
pub static TARGETS: [Target; 12] = [
    Target { name: "csv", read: targets::csv, samples: samples::csv },
    Target { name: "json", read: targets::json, samples: samples::json },
    Target { name: "nmea", read: targets::nmea, samples: samples::nmea },
    Target { name: "gpx", read: targets::gpx, samples: samples::gpx },
    Target { name: "protobuf", read: targets::protobuf, samples: samples::protobuf },
    Target { name: "avro", read: targets::avro, samples: samples::avro },
    Target { name: "parquet", read: targets::parquet, samples: parquet_samples::all },
    Target { name: "values", read: targets::values, samples: samples::values },
    Target { name: "config", read: files::config, samples: files::config_samples },
    Target { name: "zones", read: files::zones, samples: files::zone_samples },
    Target { name: "habits", read: files::habits, samples: files::habit_samples },
    Target { name: "stored", read: files::stored, samples: files::stored_samples },
];

impl Target {
    /// Panics on a fault, and tells whether the input was of any use. Its first two bytes choose the options.
    pub fn run(&self, input: &[u8]) -> bool {
        input.split_first_chunk().is_some_and(|(&choices, bytes)| (self.read)(Choices(choices), bytes))
    }

    /// Each sample, in each way and variant in which it can be read.
    pub fn seeds(&self) -> Vec<Vec<u8>> {
        let ways = |sample: Vec<u8>| (0..16).map(move |first| [&[first, 0], &sample[..]].concat());
        (self.samples)().into_iter().flat_map(ways).collect()
    }
}
