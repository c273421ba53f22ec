//! Reads a file or a pipe: unpacks it, recognises its format, and hands it to that format's reader.

use std::io::{BufRead, BufReader, Cursor, Read, Seek, SeekFrom};

use super::columns::{Columns, NoHeader};
use super::dropped::{Reason, quoted_bytes};
use super::intake::{FeedError, Intake, Sink};
use super::message::Message;
use super::options::{Format, Options};
use super::text::{Lines, transcoded};
use super::unpack::{Budget, decompressed, is_zip, peek};
use super::{csv, gpx, gtfs, json_stream, nmea, protobuf};

/// How many lines of a file may come before one that shows its format.
const LONGEST_PREAMBLE: usize = 100;
const MOST_LAYERS: usize = 2;
/// A zip archive has its index at the end, so one from a pipe has to be held whole.
const LARGEST_PIPED_ARCHIVE: u64 = 512 << 20;
const BUFFER_BYTES: usize = 64 << 10;

/// Reads `input` to its end, and gives remarks on how it was read.
pub fn read(input: impl Read, name: &str, options: &Options, sink: Sink) -> Result<Vec<String>, FeedError> {
    let (start, input) = peek(input)?;
    if is_zip(&start) {
        let mut archive = Vec::new();
        if input.take(LARGEST_PIPED_ARCHIVE).read_to_end(&mut archive)? as u64 == LARGEST_PIPED_ARCHIVE {
            return Err(FeedError::Refused(
                "the zip archive is too large for a pipe: pass it as a file".into(),
            ));
        }
        return read_archive(Cursor::new(archive), name, options, sink);
    }
    let budget = Budget::default();
    read_packed(Box::new(budget.earning(input)), &budget, name, options, sink)
}

/// Reads each file in a zip archive. One in no known format is remarked on, and passed over.
pub fn read_archive(
    mut input: impl Read + Seek,
    name: &str,
    options: &Options,
    sink: Sink,
) -> Result<Vec<String>, FeedError> {
    let budget = Budget::for_archive(input.seek(SeekFrom::End(0))?);
    let broken =
        |error: zip::result::ZipError| FeedError::Refused(format!("cannot read the zip archive: {error}"));
    let mut archive = zip::ZipArchive::new(input).map_err(broken)?;
    let mut remarks = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(broken)?;
        let inner = String::from_utf8_lossy(entry.name_raw()).into_owned();
        if entry.is_dir() || inner.starts_with("__MACOSX/") || inner.ends_with(".DS_Store") {
            continue;
        }
        let path = format!("{name}/{inner}");
        match read_packed(Box::new(entry), &budget, &path, options, sink) {
            Ok(more) => remarks.extend(more),
            Err(FeedError::Unrecognised(cause)) => remarks.push(format!("{path} was passed over: {cause}")),
            Err(error) => return Err(FeedError::Refused(format!("{inner}: {error}"))),
        }
    }
    Ok(remarks)
}

fn read_packed<'a>(
    mut input: Box<dyn Read + 'a>,
    budget: &'a Budget,
    name: &str,
    options: &Options,
    sink: Sink,
) -> Result<Vec<String>, FeedError> {
    for _ in 0..=MOST_LAYERS {
        let (start, whole) = peek(budget.spending(input))?;
        match decompressed(Box::new(whole), &start)? {
            Ok(inner) => input = inner,
            Err(plain) => return read_plain(plain, &start, name, options, sink),
        }
    }
    Err(FeedError::Refused(format!("it is compressed more than {MOST_LAYERS} times over")))
}

fn read_plain(
    input: impl Read,
    start: &[u8],
    name: &str,
    options: &Options,
    sink: Sink,
) -> Result<Vec<String>, FeedError> {
    let message = Message::default();
    let mut intake = Intake::new(options, name, &message, sink);
    let evident = || {
        let gtfs = gtfs::is_feed(start).then_some(Format::GtfsRealtime);
        gtfs.or(protobuf::is_stream(start).then_some(Format::Protobuf))
    };
    match options.format.or_else(evident) {
        Some(Format::GtfsRealtime) => gtfs::read(input, &mut intake)?,
        Some(Format::Protobuf) => {
            protobuf::read(&mut BufReader::with_capacity(BUFFER_BYTES, input), &mut intake)?
        }
        _ if is_zip(start) => {
            return Err(FeedError::Refused("a zip archive within another file is not unpacked".into()));
        }
        format => {
            let text = transcoded(input, start, options.encoding);
            read_text(&mut BufReader::with_capacity(BUFFER_BYTES, text), format, &mut intake)?;
        }
    }
    intake.finish()?;
    let guess =
        format!("{name} is not UTF-8, and was read as Windows-1252; --encoding names another code page");
    Ok(intake.guessed_encoding.then_some(guess).into_iter().collect())
}

/// The format that a line's first bytes show. Such a line may be the whole file, so it is not read.
fn opening_format(start: &[u8]) -> Option<Format> {
    let mut bytes = start.iter().take(4096).filter(|byte| !byte.is_ascii_whitespace());
    match (bytes.next()?, bytes.next()) {
        (b'{', None | Some(b'"' | b'}' | b'/')) | (b'[', None | Some(b'{' | b'[' | b']')) => {
            Some(Format::Json)
        }
        (b'<', Some(b'?' | b'!' | b'g')) => Some(Format::Gpx),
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
        return csv::read(lines, &columns, intake);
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
                return json_stream::read(lines, intake);
            }
            Some(Format::Gpx) => return gpx::read(lines, intake),
            _ if !lines.next(&mut line, intake)? => break,
            _ if line.trim_ascii().is_empty() => continue,
            _ => {}
        }
        if format.map_or_else(|| nmea::is_sentence(&line), |format| format == Format::Nmea) {
            return nmea::read(lines, line, intake);
        }
        let header = intake.text(&line);
        match Columns::find(&header, intake) {
            Ok(columns) => return csv::read(lines, &columns, intake),
            Err(NoHeader { cause, ambiguous: true, .. }) => return Err(FeedError::Refused(cause)),
            Err(mut missing) => {
                if missing.recognised == 0 && format.is_none() {
                    missing.cause = format!(
                        "{} is not JSON, NMEA, GPX or a CSV header with known columns",
                        quoted_bytes(&line)
                    );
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
