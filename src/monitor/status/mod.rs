//! What a monitor says about itself.
//!
//! Each commit brings [counts], which add up to the [totals] that [telemetry] exports. [health] warns when
//! a [share] of the feed is late or dropped, and [blind_spots] words the warnings about what was not looked
//! at.

pub mod blind_spots;
pub mod counts;
pub mod health;
pub mod share;
pub mod telemetry;
pub mod totals;
