//! Which partition is an object's home. Where the producer agrees, no fix has to be moved.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partitioner {
    /// The Java client's default.
    Murmur2,
    /// librdkafka's default.
    Crc32,
}

impl Partitioner {
    pub fn name(self) -> &'static str {
        match self {
            Self::Murmur2 => "murmur2",
            Self::Crc32 => "crc32",
        }
    }

    /// The same in librdkafka's words.
    pub fn option(self) -> &'static str {
        match self {
            Self::Murmur2 => "murmur2_random",
            Self::Crc32 => "consistent_random",
        }
    }

    pub fn home(self, id: &str, partitions: u32) -> u32 {
        let hash = match self {
            Self::Murmur2 => murmur2::murmur2(id.as_bytes(), murmur2::KAFKA_SEED) & 0x7fff_ffff,
            Self::Crc32 => crc32fast::hash(id.as_bytes()),
        };
        hash % partitions
    }
}
