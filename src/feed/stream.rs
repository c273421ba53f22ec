//! Reads a file or a pipe: unpacks it, recognises its format, and hands it to that format's reader.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};

use bytes::Bytes;

use super::dropped::{Reason, quoted};
use super::fields::layout::Layouts;
use super::fields::options::{Format, Options};
use super::formats::avro;
use super::formats::csv::columns::{Columns, NoHeader};
use super::formats::foreign;
use super::formats::gpx;
use super::formats::gtfs;
use super::formats::nmea;
use super::formats::parquet;
use super::formats::protobuf;
use super::formats::{csv, json};
use super::identity::live::{Watch, Watching};
use super::intake::framing::Message;
use super::intake::receiver::{FeedError, Receiver, Sink};
use super::intake::records::Intake;
use super::intake::text::{Lines, transcoded};
use super::intake::unpack::{Budget, decompressed, is_zip, peek};

/// How many lines of a file may come before one that shows its format.
const LONGEST_PREAMBLE: usize = 100;
const MOST_LAYERS: usize = 2;
/// Zip and Parquet have their index at the end, so a file of theirs from a pipe has to be held whole.
const LARGEST_HELD: u64 = 512 << 20;
const BUFFER_BYTES: usize = 64 << 10;

/// Reads `input` to its end, and hands on each record as it comes. What looks misread is logged.
pub fn read(input: impl Read, name: &str, options: &Options, sink: Sink) -> Result<(), FeedError> {
    let watch = &mut Watch::for_stream(options.surface, options.live);
    Stream::new(options, &mut Watching { watch, sink }).read(input, name)
}

pub struct Stream<'a> {
    options: &'a Options,
    layouts: Layouts,
    receiver: &'a mut dyn Receiver,
}

impl<'a> Stream<'a> {
    pub fn new(options: &'a Options, receiver: &'a mut dyn Receiver) -> Self {
        Self { options, layouts: Layouts::default(), receiver }
    }

    pub fn read(&mut self, input: impl Read, name: &str) -> Result<(), FeedError> {
        let (start, input) = peek(input)?;
        if is_zip(&start) {
            let archive = held(input, "the zip archive is too large for a pipe: pass it as a file")?;
            return self.read_archive(Cursor::new(archive), name);
        }
        let budget = Budget::default();
        self.read_packed(Box::new(budget.earning(input)), &budget, name)
    }

    /// Reads each file in a zip archive. One in no known format is warned of, and passed over.
    pub fn read_archive(&mut self, mut input: impl Read + Seek, name: &str) -> Result<(), FeedError> {
        let budget = Budget::for_archive(input.seek(SeekFrom::End(0))?);
        let broken = |error: zip::result::ZipError| {
            FeedError::Refused(format!("cannot read the zip archive: {error}"))
        };
        let mut archive = zip::ZipArchive::new(input).map_err(broken)?;
        for index in 0..archive.len() {
            let entry = archive.by_index_raw(index).map_err(broken)?;
            if let Some(cause) = foreign::by_entry(&String::from_utf8_lossy(entry.name_raw())) {
                return Err(FeedError::Unrecognised(cause));
            }
        }
        for index in 0..archive.len() {
            let entry = archive.by_index(index).map_err(broken)?;
            let inner = String::from_utf8_lossy(entry.name_raw()).into_owned();
            if entry.is_dir() || inner.starts_with("__MACOSX/") || inner.ends_with(".DS_Store") {
                continue;
            }
            let path = format!("{name}/{inner}");
            match self.read_packed(Box::new(entry), &budget, &path) {
                Ok(()) => {}
                Err(FeedError::Unrecognised(cause)) => {
                    self.receiver.warn(format!("{path} was passed over: {cause}"))
                }
                Err(error) => return Err(FeedError::Refused(format!("{inner}: {error}"))),
            }
        }
        Ok(())
    }

    /// Reads only the parts of a Parquet file that it needs.
    pub fn read_parquet(&mut self, file: File, name: &str) -> Result<(), FeedError> {
        let (budget, message) = (Budget::for_archive(file.metadata()?.len()), Message::default());
        let mut intake = Intake::new(self.options, name, &message, &mut self.layouts, self.receiver);
        parquet::rows::read(file, &budget, &mut intake)?;
        intake.finish()
    }

    fn read_packed<'b>(
        &mut self,
        mut input: Box<dyn Read + 'b>,
        budget: &'b Budget,
        name: &str,
    ) -> Result<(), FeedError> {
        for _ in 0..=MOST_LAYERS {
            let (start, whole) = peek(budget.spending(input))?;
            match decompressed(Box::new(whole), &start)? {
                Ok(inner) => input = inner,
                Err(plain) => return self.read_plain(plain, &start, budget, name),
            }
        }
        Err(FeedError::Refused(format!("it is compressed more than {MOST_LAYERS} times over")))
    }

    fn read_plain(
        &mut self,
        input: impl Read,
        start: &[u8],
        budget: &Budget,
        name: &str,
    ) -> Result<(), FeedError> {
        let (options, message) = (self.options, Message::default());
        let mut intake = Intake::new(options, name, &message, &mut self.layouts, self.receiver);
        let evident = || {
            if parquet::is_parquet(start) {
                return Some(Format::Parquet);
            }
            let gtfs = gtfs::is_feed(start).then_some(Format::GtfsRealtime);
            let avro = avro::is_container(start).then_some(Format::Avro);
            avro.or(gtfs).or(protobuf::is_stream(start).then_some(Format::Protobuf))
        };
        match options.format.or_else(evident) {
            Some(Format::Avro) => avro::read_container(input, budget, &mut intake)?,
            Some(Format::GtfsRealtime) => gtfs::read(input, &mut intake)?,
            Some(Format::Parquet) => {
                let file = held(
                    input,
                    "the Parquet file is too large for a pipe or an archive: pass it as a plain file",
                )?;
                parquet::rows::read(Bytes::from(file), budget, &mut intake)?
            }
            Some(Format::Protobuf) => {
                protobuf::read(&mut BufReader::with_capacity(BUFFER_BYTES, input), &mut intake)?
            }
            _ if is_zip(start) => {
                return Err(FeedError::Refused("a zip archive within another file is not unpacked".into()));
            }
            _ if let Some(cause) = foreign::by_mark(start) => return Err(FeedError::Unrecognised(cause)),
            format => {
                let text = transcoded(input, start, options.encoding);
                read_text(&mut BufReader::with_capacity(BUFFER_BYTES, text), format, &mut intake)?;
            }
        }
        intake.finish()?;
        if intake.guessed_encoding && !name.is_empty() {
            self.receiver.warn(format!(
                "{name} is not UTF-8, and was read as Windows-1252; --encoding names another code page"
            ));
        }
        Ok(())
    }
}

/// All of `input`, or the `refusal` if that is too much.
fn held(input: impl Read, refusal: &str) -> Result<Vec<u8>, FeedError> {
    let mut whole = Vec::new();
    let length = input.take(LARGEST_HELD).read_to_end(&mut whole)? as u64;
    if length < LARGEST_HELD { Ok(whole) } else { Err(FeedError::Refused(refusal.into())) }
}

/// The format that a line's first bytes show. Such a line may be the whole file, so it is not read.
fn opening_format(start: &[u8]) -> Option<Format> {
    let mut bytes = start.iter().take(4096).filter(|byte| !byte.is_ascii_whitespace());
    match (bytes.next()?, bytes.next()) {
        (b'{', None | Some(b'"' | b'}' | b'/')) | (b'[', None | Some(b'{' | b'[' | b']')) => {
            Some(Format::Json)
        }
        (b'<', Some(b'?' | b'!' | b'g')) => Some(Format::Gpx),
        (b'<', _) if foreign::is_xml_root(&start.trim_ascii_start()[1..]) => Some(Format::Gpx),
        _ => None,
    }
}

/// Looks at a line at a time until one shows the format, so that a live pipe is never waited on.
pub fn read_text(
    input: &mut dyn BufRead,
    format: Option<Format>,
    intake: &mut Intake,
) -> Result<(), FeedError> {
    let (options, mut lines, mut line) = (intake.options, Lines::new(input), Vec::new());
    if let Some(header) = &options.csv_header {
        let columns = Columns::find(header, intake).map_err(|missing| FeedError::Refused(missing.cause))?;
        return csv::rows::read(lines, columns, intake);
    }
    let mut preamble: Vec<(u64, NoHeader)> = Vec::new();
    let reject = |preamble: Vec<(u64, NoHeader)>, intake: &mut Intake| {
        for (line, NoHeader { cause, .. }) in preamble {
            intake.line = line;
            intake.reject(Reason::Malformed.because(cause));
        }
    };
    while preamble.len() < LONGEST_PREAMBLE {
        let opening = lines.peek().map(opening_format)?;
        match format.or(opening) {
            Some(Format::Json) => {
                reject(preamble, intake);
                return json::stream::read(lines, intake);
            }
            Some(Format::Gpx) => return gpx::read(lines, intake),
            _ if !lines.next(&mut line, intake)? => break,
            // pandas writes an empty table as a pair of quotes.
            _ if matches!(line.trim_ascii(), b"" | b"\"\"") => continue,
            _ => {}
        }
        if format.map_or_else(|| nmea::is_sentence(&line), |format| format == Format::Nmea) {
            return nmea::read(lines, line, intake);
        }
        let header = intake.text(&line);
        match Columns::find(&header, intake) {
            Ok(columns) => return csv::rows::read(lines, columns, intake),
            Err(NoHeader { cause, ambiguous: true, .. }) => return Err(FeedError::Refused(cause)),
            Err(mut missing) => {
                if foreign::is_binary(&line) {
                    missing.recognised = 0;
                }
                if missing.recognised == 0 {
                    missing.cause = foreign::by_line(&header).unwrap_or_else(|| match format {
                        Some(_) => std::mem::take(&mut missing.cause),
                        None => format!(
                            "{} is not JSON, NMEA, GPX or a CSV header with known columns",
                            quoted(&header)
                        ),
                    });
                }
                preamble.push((intake.line, missing));
            }
        }
        if options.live {
            reject(std::mem::take(&mut preamble), intake);
        }
    }
    // The line that came nearest to being a header says best what is wrong.
    match preamble.into_iter().rev().max_by_key(|(_, missing)| missing.recognised) {
        Some((line, missing)) => Err(FeedError::Unrecognised(format!("line {line}: {}", missing.cause))),
        None => Ok(()),
    }
}
