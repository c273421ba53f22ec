//! Places, groups and delays.

mod delays;
mod groups;
mod places;
