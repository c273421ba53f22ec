//! AIS position reports in NMEA 0183 sentences, as ITU-R M.1371 lays them out.
//!
//! The `ais` crate rounds positions to 32-bit floats, which is over a metre in the Pacific, and the
//! times are outside the sentences anyway. So the six kinds of report are decoded here.

use crate::feed::dropped::{Dropped, Reason, quoted};
use crate::feed::fields::origin::Origin;
use crate::feed::fields::record::{Record, When};
use crate::feed::intake::receiver::FeedError;
use crate::feed::intake::records::Intake;
use crate::feed::intake::text::Lines;

/// Metres. A long-range report is on a grid of a tenth of a minute, and this is a cell's diagonal.
pub const LONG_RANGE_ACCURACY: f64 = 265.0;
/// How many messages can be waiting for their next sentence.
const MOST_UNFINISHED: usize = 32;

pub fn is_sentence(line: &[u8]) -> bool {
    let has = |mark: &str| memchr::memmem::find(line, mark.as_bytes()).is_some();
    line.starts_with(b"$PGHP,") || has("!") && (has("VDM,") || has("VDO,"))
}

/// A message, or as much of it as has come.
#[derive(Debug, Default)]
struct Message {
    /// Its channel and sequence number.
    key: String,
    parts: u32,
    payload: Vec<u8>,
    time: String,
}

#[derive(Debug, Default)]
struct Receiver {
    /// From a `$PGHP` line, for the sentence after it.
    announced: String,
    unfinished: Vec<Message>,
}

/// `line` is the first, which has been read already.
pub fn read(mut lines: Lines, mut line: Vec<u8>, intake: &mut Intake) -> Result<(), FeedError> {
    let mut receiver = Receiver::default();
    intake.describe(&Origin::fixed(&[
        "the MMSI",
        "the receiver's stamp",
        "the AIS report",
        "the AIS report",
    ]));
    loop {
        match receiver.receive(String::from_utf8_lossy(&line).trim()) {
            Ok(None) => {}
            Ok(Some(message)) => take_message(&message, intake)?,
            Err(dropped) => intake.reject(dropped),
        }
        if !lines.next(&mut line, intake)? {
            return Ok(());
        }
    }
}

/// A sentence's fields, and what follows its checksum.
fn checked(sentence: &str) -> Result<(Vec<&str>, &str), Dropped> {
    let (body, rest) =
        sentence.split_once('*').ok_or_else(|| Reason::Malformed.because("the sentence has no checksum"))?;
    let stated = rest.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
    if stated != Some(body.bytes().fold(0, |sum, byte| sum ^ byte)) {
        return Err(Reason::Malformed.because("the sentence's checksum is wrong"));
    }
    Ok((body.split(',').collect(), &rest[2..]))
}

impl Receiver {
    /// The message that a line completes, if any.
    fn receive(&mut self, line: &str) -> Result<Option<Message>, Dropped> {
        if line.is_empty() {
            return Ok(None);
        }
        let mut time = std::mem::take(&mut self.announced);
        // Tag blocks' own checksums are often wrong in real feeds, and are not checked.
        let mut rest = line;
        while let Some((tags, after)) = rest.strip_prefix('\\').and_then(|rest| rest.split_once('\\')) {
            if let Some(stamp) = tags.split([',', '*']).find_map(|tag| tag.strip_prefix("c:")) {
                time = stamp.into();
            }
            rest = after;
        }
        let start = rest
            .find(['!', '$'])
            .ok_or_else(|| Reason::Malformed.because(format!("{} is not NMEA", quoted(line))))?;
        let (fields, trailer) = checked(&rest[start + 1..])?;
        match fields[..] {
            ["PGHP", "1", year, month, day, hour, minute, second, milli, ..] => {
                self.announced =
                    format!("{year}-{month}-{day}T{hour}:{minute:0>2}:{second:0>2}.{milli:0>3}Z");
                Ok(None)
            }
            [name, parts, part, sequence, channel, payload, _]
                if name.ends_with("VDM") || name.ends_with("VDO") =>
            {
                // Loggers without tag blocks put the time before the sentence, or last after it.
                let before = rest[..start].trim_matches([' ', '\t', ',', ';']);
                let after = trailer.rsplit(',').next().filter(|last| last.len() >= 10).unwrap_or_default();
                let time = [&time, before, after]
                    .into_iter()
                    .find(|time| !time.is_empty())
                    .unwrap_or_default()
                    .into();
                let message =
                    Message { key: format!("{channel},{sequence}"), parts: 1, payload: payload.into(), time };
                match (part.parse(), parts.parse()) {
                    (Ok(part @ 1..), Ok(parts @ ..10)) if part <= parts => {
                        self.assemble(message, part, parts)
                    }
                    _ => Err(Reason::Malformed.because("the sentence's part numbers make no sense")),
                }
            }
            _ => Err(Reason::NotAPosition.because("not an AIS sentence")),
        }
    }

    fn assemble(&mut self, mut message: Message, part: u32, parts: u32) -> Result<Option<Message>, Dropped> {
        if part > 1 {
            let position =
                self.unfinished.iter().rposition(|start| start.key == message.key && start.parts == part - 1);
            let position = position
                .ok_or_else(|| Reason::NotAPosition.because("the end of a message whose start is missing"))?;
            let Message { payload, time, .. } = self.unfinished.remove(position);
            message.payload.splice(..0, payload);
            message =
                Message { parts: part, time: if time.is_empty() { message.time } else { time }, ..message };
        }
        if part == parts {
            return Ok(Some(message));
        }
        self.unfinished.drain(..self.unfinished.len().saturating_sub(MOST_UNFINISHED));
        self.unfinished.push(message);
        Ok(None)
    }
}

/// The signed number in some bits of a payload, which has six to a character.
fn bits(payload: &[u8], start: usize, length: usize) -> Result<i64, Dropped> {
    let characters = payload.get(start / 6..(start + length).div_ceil(6));
    let characters = characters.ok_or_else(|| Reason::Malformed.because("the AIS message is cut short"))?;
    let joined = characters.iter().try_fold(0i64, |joined, &character| match character {
        b'0'..=b'W' => Ok(joined << 6 | i64::from(character - 48)),
        b'`'..=b'w' => Ok(joined << 6 | i64::from(character - 56)),
        _ => Err(Reason::Malformed.because("the AIS message has a character that is not allowed")),
    })?;
    Ok(joined << (64 - 6 * characters.len() + start % 6) >> (64 - length))
}

/// The MMSI, the position and the accuracy.
type Report = (i64, [Option<f64>; 2], Option<f64>);

fn report(payload: &[u8]) -> Result<Report, Dropped> {
    // Where the longitude starts, its length, and the units in a degree. The latitude follows it.
    let (start, length, per_degree, accuracy) = match bits(payload, 0, 6)? & 63 {
        1..=3 => (61, 28, 600_000.0, None),
        18 | 19 => (57, 28, 600_000.0, None),
        27 => (44, 18, 600.0, Some(LONG_RANGE_ACCURACY)),
        4 | 9 | 21 => return Err(Reason::NotAVessel.into()),
        _ => return Err(Reason::NotAPosition.into()),
    };
    let position = [bits(payload, start + length, length - 1)?, bits(payload, start, length)?];
    Ok((bits(payload, 8, 30)? & 0x3fff_ffff, position.map(|units| Some(units as f64 / per_degree)), accuracy))
}

fn take_message(message: &Message, intake: &mut Intake) -> Result<(), FeedError> {
    let mut id = itoa::Buffer::new();
    intake.take(report(&message.payload).map(|(mmsi, position, accuracy)| {
        Record {
            accuracy,
            // AIS does not count longitudes up to 360, so such a one is corrupt.
            fault: position[1]
                .filter(|&lon| lon > 180.0 && lon != 181.0 && position[0] != Some(91.0))
                .map(|lon| Reason::OutOfRange.because(format!("the longitude {lon:?} is out of range"))),
            ..Record::new(if mmsi == 0 { "" } else { id.format(mmsi) }, When::Text(&message.time), position)
        }
    }))
}
