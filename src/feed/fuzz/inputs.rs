//! From a fuzzer's bytes to options, and to files whose checksums and lengths are right.

use std::io::Write;
use std::sync::Arc;

use jiff::tz::TimeZone;

use crate::feed::fields::names::Field;
use crate::feed::fields::options::{Format, Options, Source};
use crate::feed::identity::name_book::NameBook;
use crate::feed::values::timestamp::{DateOrder, TimeStyle};
use crate::geometry::Surface;

/// Stands between the two parts of an input, such as a record and its schema or its key.
const DIVIDER: &[u8] = b"\n~~\n";

/// The two bytes before an input, which say how it is read. Zeros are a file with the default options.
#[derive(Clone, Copy, Debug)]
pub struct Choices(pub [u8; 2]);

/// By which of the feed's ways the input comes in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Batch,
    Stream,
    Message,
}

impl Choices {
    pub fn way(self) -> Way {
        [Way::Batch, Way::Stream, Way::Message, Way::Batch][usize::from(self.0[0] & 3)]
    }

    /// From 0 to 3. Each target has its own use for it.
    pub fn variant(self) -> usize {
        usize::from(self.0[0] >> 2 & 3)
    }

    pub fn surface(self) -> Surface {
        if self.0[0] & 0x30 == 0x30 { Surface::Plane } else { Surface::Globe }
    }

    pub fn options(self, format: Format) -> Options {
        let (setting, value) = (self.0[1] & 15, usize::from(self.0[1] >> 4));
        let mut options = Options {
            surface: self.surface(),
            live: self.way() != Way::Batch,
            format: (self.0[0] & 0x40 != 0).then_some(format),
            names: (self.0[0] & 0x80 != 0).then(|| Arc::new(NameBook::default())),
            ..Options::default()
        };
        let (field, named) = (value % Field::ALL.len(), |name: &str| Some(Source::Named(name.into())));
        let outside = [Source::Key, Source::FileName, Source::Timestamp];
        match setting {
            1 => options.max_record_size = 16 * value,
            2 => options.sources[field] = named("a.*[0]"),
            3 => options.sources[field] = named(["a", "$.a.b", "2"][value / Field::ALL.len() % 3]),
            4 => options.sources[Field::Id as usize] = Some(outside[value % 2].clone()),
            5 => options.sources[Field::Time as usize] = Some(outside[value % 2 * 2].clone()),
            6 => options.encoding = Some([encoding_rs::SHIFT_JIS, encoding_rs::UTF_16BE][value % 2]),
            7 if format == Format::Csv => options.csv_header = Some("id,time,lat,lon".into()),
            8 => options.per_degree = Some(1e7),
            9 | 10 => options.times = self.times(),
            _ => {}
        }
        options
    }

    pub fn times(self) -> TimeStyle {
        let orders = [DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearMonthDay];
        let zones = ["America/New_York", "Pacific/Apia"];
        let [order, zone] = [4, 6].map(|shift| usize::from(self.0[1] >> shift & 3).wrapping_sub(1));
        TimeStyle {
            zone: zones.get(zone).map(|name| TimeZone::get(name).unwrap()),
            order: orders.get(order).copied(),
        }
    }
}

pub fn joined(first: &[u8], second: &[u8]) -> Vec<u8> {
    [first, DIVIDER, second].concat()
}

pub fn divided(bytes: &[u8]) -> (&[u8], Option<&[u8]>) {
    let at = memchr::memmem::find(bytes, DIVIDER);
    at.map_or((bytes, None), |at| (&bytes[..at], Some(&bytes[at + DIVIDER.len()..])))
}

pub fn with_nmea_checksums(bytes: &[u8]) -> Vec<u8> {
    let (mut bytes, mut sum) = (bytes.to_vec(), 0);
    for at in 0..bytes.len().saturating_sub(2) {
        match bytes[at] {
            b'!' | b'$' => sum = 0,
            b'*' => bytes[at + 1..at + 3].copy_from_slice(format!("{sum:02X}").as_bytes()),
            byte => sum ^= byte,
        }
    }
    bytes
}

/// A file of two equal blocks, each of `count` records, in one of the four codecs.
pub fn avro_container(schema: &[u8], records: &[u8], count: usize, codec: usize) -> Vec<u8> {
    let long = |number: usize| {
        let mut bytes = Vec::new();
        prost::encoding::encode_varint(2 * number as u64, &mut bytes);
        bytes
    };
    let sized = |bytes: &[u8]| [&long(bytes.len()), bytes].concat();
    let (name, packed) = match codec {
        0 => ("null", records.to_vec()),
        1 => {
            let mut deflate = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
            deflate.write_all(records).unwrap();
            ("deflate", deflate.finish().unwrap())
        }
        2 => {
            let packed = snap::raw::Encoder::new().compress_vec(records).unwrap();
            ("snappy", [&packed[..], &crc32fast::hash(records).to_be_bytes()].concat())
        }
        _ => ("zstandard", zstd::bulk::compress(records, 1).unwrap()),
    };
    let metadata = [&b"avro.schema"[..], schema, b"avro.codec", name.as_bytes()].map(sized).concat();
    let block = [long(count), sized(&packed), vec![7; 16]].concat();
    [&b"Obj\x01\x04"[..], &metadata, &[0], &[7; 16], &block, &block].concat()
}

pub fn parquet_file(pages: &[u8], footer: &[u8]) -> Vec<u8> {
    [pages, footer, &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat()
}
