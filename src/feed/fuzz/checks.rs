//! What must hold for anything that is read.

use prost::Message as _;

use super::inputs::{Way, divided};
use crate::engine::time::CALENDAR;
use crate::engine::{InputFix, MAX_ACCURACY, MAX_SPEED};
use crate::feed::batch::Batch;
use crate::feed::dropped::Dropped;
use crate::feed::fields::layout::Layouts;
use crate::feed::fields::options::{Format, Options};
use crate::feed::fields::record::MAX_ID_BYTES;
use crate::feed::formats::protobuf;
use crate::feed::identity::live::{Watch, Watching};
use crate::feed::intake::framing::Message;
use crate::feed::intake::receiver::Place;
use crate::feed::intake::records::Intake;
use crate::feed::message::Decoder;
use crate::feed::schemas::WriterSchema;
use crate::feed::{registered, stream};
use crate::geometry::Surface;

/// A partition in the path is a further column of Parquet.
const FILE: &str = "vehicle=7/fuzz.x";

/// Checks each outcome, and keeps the time and the position of each fix.
struct Outcomes {
    surface: Surface,
    fixes: Vec<(i64, [f64; 2])>,
}

impl Outcomes {
    fn new(options: &Options) -> Self {
        Self { surface: options.surface, fixes: Vec::new() }
    }

    fn sink(&mut self) -> impl FnMut(Place, Result<InputFix, Dropped>) {
        |_, outcome| match outcome {
            Ok(fix) => {
                check_fix(&fix, self.surface);
                if self.fixes.is_empty() {
                    check_sending(&fix, self.surface);
                }
                self.fixes.push((fix.time, fix.position));
            }
            Err(dropped) => check_dropped(&dropped),
        }
    }
}

fn check_fix(fix: &InputFix, surface: Surface) {
    assert!(surface.contains(fix.position), "{fix:?}");
    assert!(CALENDAR.contains(&fix.time), "{fix:?}");
    assert!((1..=MAX_ID_BYTES).contains(&fix.id.len()), "{fix:?}");
    assert!(fix.accuracy.is_none_or(|radius| (0.0..=MAX_ACCURACY).contains(&radius)), "{fix:?}");
    assert!(fix.max_speed.is_none_or(|speed| (0.0..=MAX_SPEED).contains(&speed)), "{fix:?}");
}

fn check_dropped(dropped: &Dropped) {
    assert!(!dropped.cause.contains(char::is_control), "{dropped:?}");
    if let Some(limit) = &dropped.limit {
        assert!(CALENDAR.contains(&limit.time), "{dropped:?}");
        assert!((1..=MAX_ID_BYTES).contains(&limit.id.len()), "{dropped:?}");
        assert!(limit.max_speed.is_none_or(|speed| speed >= 0.0), "{dropped:?}");
    }
}

/// A fix that is sent on, as `alibi send` does, must arrive as the same fix.
fn check_sending(fix: &InputFix, surface: Surface) {
    let value = protobuf::encode(fix, surface).encode_to_vec();
    let options = Options { surface, format: Some(Format::Protobuf), ..Options::default() };
    let message = Message { value: &value, ..Message::default() };
    Decoder::new(&options).decode(&message, &mut |_, arrived| assert_eq!(arrived, Ok(*fix)));
}

/// Reads the bytes as a file, a pipe or a message. A message may have its key as a second part.
pub fn gives_fixes(bytes: &[u8], options: &Options, way: Way) -> bool {
    let mut outcomes = Outcomes::new(options);
    match way {
        Way::Batch => {
            let mut batch = Batch::new(options);
            batch.read(bytes, FILE, &mut outcomes.sink()).ok();
            batch.finish(&mut outcomes.sink());
        }
        Way::Stream => drop(stream::read(bytes, FILE, options, &mut outcomes.sink())),
        Way::Message => {
            let (value, key) = divided(bytes);
            let message = Message { value, key, timestamp: Some(1), headers: None };
            let (mut decoder, mut replayed) = (Decoder::new(options), Outcomes::new(options));
            decoder.decode(&message, &mut outcomes.sink());
            decoder.decode(&message, &mut replayed.sink());
            assert_eq!(outcomes.fixes, replayed.fixes, "a replay must give the same fixes");
        }
    }
    !outcomes.fixes.is_empty()
}

/// Reads a key and a value whose schema is in a registry.
pub fn gives_registered_fixes(payload: &[u8], schema: &WriterSchema, options: &Options) -> bool {
    let key = registered::key(payload, schema, options.max_record_size);
    let message = Message { key: key.as_ref().map(String::as_bytes), ..Message::default() };
    let (mut outcomes, mut layouts) = (Outcomes::new(options), Layouts::default());
    {
        let mut receiver = Watching { watch: &mut Watch::for_topic(), sink: &mut outcomes.sink() };
        let mut intake = Intake::new(options, "", &message, &mut layouts, &mut receiver);
        registered::take_value((1, payload), schema, &mut Default::default(), &mut intake);
    }
    !outcomes.fixes.is_empty()
}
