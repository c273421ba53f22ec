//! Events, fixes, verdicts and evidence to bytes.
//!
//! An event has an [encoding], which is [json] or [protobuf], and a scan's events make a [listing]. A query
//! gives a [verdict], whose [evidence] can be drawn as [svg]. They all write [text] and numbers with the
//! same [precision]. The page also needs an analyst's [mark], and the [features] of its map.
//! On Kafka, events can have [registered] schemas. [published] reads events back.

mod encoding;
mod evidence;
pub mod features;
pub mod json;
mod listing;
mod mark;
mod precision;
pub mod protobuf;
pub mod published;
mod registered;
mod svg;
pub mod text;
pub mod verdict;

pub use encoding::Encoding;
pub use evidence::Evidence;
pub use listing::annotated::Annotated;
pub use listing::parquet::{ParquetPrinter, Tabular};
pub use listing::printer::{Listed, Listing, Printer, place};
pub use listing::silences::{ListedSilence, Outcome};
pub use listing::visitors::Visitor;
pub use mark::{Judgement, Mark};
pub use registered::EventSchemas;
