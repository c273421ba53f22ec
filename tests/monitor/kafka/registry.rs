//! Input under a schema registry.
