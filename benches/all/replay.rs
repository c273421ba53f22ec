//! A load that costs almost nothing to make. A client library would take one of the two cores, so the
//! batches are taken ready-made from another topic's log, and sent in bare produce requests.

use std::io::Write;
use std::net::TcpStream;
use std::path::Path;

pub struct Batch {
    partition: i32,
    pub records: usize,
    /// How far into its partition it starts, from 0 to 1.
    pub share: f64,
    bytes: Vec<u8>,
}

/// A topic's batches, from the broker's data folder, in about the order they were written.
pub fn batches(data: &Path, topic: &str, partitions: i32) -> Vec<Batch> {
    let mut batches = Vec::new();
    for partition in 0..partitions {
        let log = std::fs::read(data.join(format!("{topic}-{partition}/{:020}.log", 0))).unwrap();
        let number = |at: usize| u32::from_be_bytes(log[at..at + 4].try_into().unwrap()) as usize;
        let starts: Vec<usize> =
            std::iter::successors(Some(0), |&at| (at < log.len()).then(|| at + 12 + number(at + 8)))
                .collect();
        let (last, count) = (starts[starts.len() - 2], |at: usize| number(at + 57));
        for span in starts.windows(2) {
            let share = number(span[0] + 4) as f64 / (number(last + 4) + count(last)) as f64;
            // A producer leaves the first offset at zero.
            batches.push(Batch {
                partition,
                records: count(span[0]),
                share,
                bytes: [&[0; 8], &log[span[0] + 8..span[1]]].concat(),
            });
        }
    }
    batches.sort_by(|a, b| a.share.total_cmp(&b.share));
    batches
}

pub struct Connection(TcpStream);

impl Connection {
    /// The answers are thrown away, so the caller must check that the records arrived.
    pub fn new(broker: &str) -> Self {
        let stream = TcpStream::connect(broker).unwrap();
        stream.set_nodelay(true).unwrap();
        let mut answers = stream.try_clone().unwrap();
        std::thread::spawn(move || std::io::copy(&mut answers, &mut std::io::sink()));
        Self(stream)
    }

    pub fn produce(&mut self, topic: &str, batch: &Batch) {
        let (short, long) = (i16::to_be_bytes, i32::to_be_bytes);
        // Version 3, with no client's or transaction's id, all acknowledgements, one topic and one partition.
        let header =
            [&short(0)[..], &short(3), &long(0), &short(-1), &short(-1), &short(-1), &long(30_000)].concat();
        let place =
            [&long(1)[..], &short(topic.len() as i16), topic.as_bytes(), &long(1), &long(batch.partition)]
                .concat();
        let length = long((header.len() + place.len() + 4 + batch.bytes.len()) as i32);
        self.0
            .write_all(
                &[&length[..], &header, &place, &long(batch.bytes.len() as i32), &batch.bytes].concat(),
            )
            .unwrap();
    }
}
