//! Avro files, and protobuf of the user's own.
