//! GPX tracks. Waypoints and routes are plans, not movement.

use std::io::{self, BufRead, Read};

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::foreign;
use crate::feed::dropped::{Dropped, Reason, tamed};
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{IdKind, Record, When, clipped};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::text::Lines;
use crate::feed::values::coordinates;
use crate::feed::values::ids::normal_id;

const MAX_DEPTH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Element {
    Track,
    TrackName,
    Point,
    PointTime,
    Other,
}

/// What has been read of the current track and point.
struct Reading {
    open: Vec<Element>,
    name: String,
    time: String,
    position: Result<[Option<f64>; 2], Dropped>,
}

pub fn read(lines: Lines, intake: &mut Intake) -> Result<(), FeedError> {
    // The parser takes only UTF-8, and buffers a whole tag or text however long it is.
    let source = AsUtf8 { lines, piece: Vec::new(), position: 0, guessed: false };
    let mut reader = quick_xml::Reader::from_reader(source.take(0));
    reader.config_mut().expand_empty_elements = true;
    let mut reading =
        Reading { open: Vec::new(), name: String::new(), time: String::new(), position: Ok([None; 2]) };
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        reader.get_mut().set_limit(intake.options.max_record_size as u64);
        let event = reader.read_event_into(&mut buffer);
        let source = reader.get_ref().get_ref();
        (intake.line, intake.guessed_encoding) = (source.lines.number, source.guessed);
        if reader.get_ref().limit() == 0
            || reading.name.len() + reading.time.len() > intake.options.max_record_size
        {
            return Err(FeedError::Refused(format!(
                "line {}: an XML element is {}",
                intake.line,
                intake.too_large().cause
            )));
        }
        match event {
            Ok(Event::Start(tag)) => reading.open(&tag, intake)?,
            Ok(Event::End(_)) => reading.close(intake)?,
            Ok(Event::Text(text)) => reading.push_text(&text),
            Ok(Event::CData(text)) => reading.push_text(&text),
            Ok(Event::GeneralRef(entity)) => match entity.resolve_char_ref() {
                Ok(Some(character)) => reading.push_text(character.encode_utf8(&mut [0; 4])),
                _ => reading.push_text(resolve_predefined_entity(&entity).unwrap_or_default()),
            },
            Ok(Event::Eof) if reading.open.is_empty() => return Ok(()),
            Ok(Event::Eof) => return intake.take(Err(Reason::Malformed.because("the XML is cut short"))),
            Ok(_) => {}
            Err(error) => {
                let cause = format!("line {}: the XML is broken: {error}", intake.line);
                return Err(FeedError::Refused(tamed(cause)));
            }
        }
    }
}

impl Reading {
    fn open(&mut self, tag: &BytesStart, intake: &mut Intake) -> Result<(), FeedError> {
        if self.open.len() == MAX_DEPTH {
            return Err(FeedError::Refused(format!(
                "line {}: the XML is nested more than {MAX_DEPTH} deep",
                intake.line
            )));
        }
        let element = match (self.open.last(), tag.local_name().as_ref()) {
            (None, "gpx") => Element::Other,
            (None, root) => return Err(FeedError::Unrecognised(foreign::by_xml_root(root))),
            (_, "trk") => {
                self.name.clear();
                intake.track += 1;
                Element::Track
            }
            (_, "trkpt") => {
                self.time.clear();
                self.position = coordinate(tag, 0).and_then(|lat| Ok([lat, coordinate(tag, 1)?]));
                Element::Point
            }
            (_, "wpt" | "rtept") => {
                intake.reject(Reason::NotAPosition.because("a waypoint or a route, which is not movement"));
                Element::Other
            }
            (Some(Element::Track), "name") => Element::TrackName,
            (Some(Element::Point), "time") => Element::PointTime,
            _ => Element::Other,
        };
        self.open.push(element);
        Ok(())
    }

    fn push_text(&mut self, text: &str) {
        match self.open.last() {
            Some(Element::TrackName) => self.name.push_str(text),
            Some(Element::PointTime) => self.time.push_str(text),
            _ => {}
        }
    }

    fn close(&mut self, intake: &mut Intake) -> Result<(), FeedError> {
        if self.open.pop() != Some(Element::Point) {
            return Ok(());
        }
        let name = clipped(&self.name);
        let is_named = !normal_id(&name).is_empty();
        let (id, source) =
            if is_named { (&*name, "the track's name") } else { (intake.file_stem(), "the file's name") };
        intake.describe_once(1 + usize::from(is_named), || {
            Origin::fixed(&[source, "<time>", "<trkpt>", "<trkpt>"])
        });
        let position = *self.position.as_ref().unwrap_or(&[None; 2]);
        let fault = self.position.clone().err();
        intake.take(Ok(Record {
            fault,
            id_kind: IdKind::Track(intake.track),
            ..Record::new(id, When::Text(&self.time), position)
        }))
    }
}

fn coordinate(tag: &BytesStart, axis: usize) -> Result<Option<f64>, Dropped> {
    let attribute = tag
        .try_get_attribute(["lat", "lon"][axis])
        .map_err(|error| Reason::Malformed.because(error.to_string()))?;
    attribute.map_or(Ok(None), |attribute| coordinates::degrees(axis, &attribute.value))
}

/// Passes text on up to each `>`, converted from Windows-1252 where it is not UTF-8, and counts lines.
struct AsUtf8<'a> {
    lines: Lines<'a>,
    piece: Vec<u8>,
    position: usize,
    guessed: bool,
}

impl BufRead for AsUtf8<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.position == self.piece.len() {
            self.piece.clear();
            self.position = 0;
            self.lines.input.take(1 << 20).read_until(b'>', &mut self.piece)?;
            self.lines.number += memchr::memchr_iter(b'\n', &self.piece).count() as u64;
            if str::from_utf8(&self.piece).is_err() {
                self.guessed = true;
                self.piece = encoding_rs::WINDOWS_1252
                    .decode_without_bom_handling(&self.piece)
                    .0
                    .into_owned()
                    .into_bytes();
            }
        }
        Ok(&self.piece[self.position..])
    }

    fn consume(&mut self, count: usize) {
        self.position += count;
    }
}

impl Read for AsUtf8<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}
