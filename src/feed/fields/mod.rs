//! Which of a record's values is which field of a fix.
//!
//! The usual [names] and the user's [options] decide a record's [layout]. [time_columns] and [time_names]
//! do the same for its time. [assemble] then makes a [record], which has the checks that all fixes pass.
//! [origin] remembers what was taken for what.

pub mod assemble;
pub mod layout;
pub mod names;
pub mod options;
pub mod origin;
pub mod record;
pub mod time_columns;
pub mod time_names;
