//! Refuses a `.proto` file whose options are nested deeply. The compiler follows them until its stack ends.

use prost::Message;
use prost_reflect::{DynamicMessage, ReflectMessage, Value};
use prost_types::UninterpretedOption;
use protox::file::{File, FileResolver};

/// As deep as the compiler lets messages be declared.
const MAX_DEPTH: usize = 32;

/// Checks each file that it finds, after it has been parsed and before its options are read.
pub struct Shallow<R>(pub R);

impl<R: FileResolver> FileResolver for Shallow<R> {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        let file = self.0.open_file(name)?;
        let parsed = file.file_descriptor_proto();
        match DynamicMessage::decode(parsed.descriptor(), &*parsed.encode_to_vec()) {
            Ok(parts) if is_shallow(&parts) => Ok(file),
            _ => Err(protox::Error::new(format!("{name} is nested more than {MAX_DEPTH} deep"))),
        }
    }
}

/// Nearly any part of a file can have options, so all of them are looked through.
fn is_shallow(part: &DynamicMessage) -> bool {
    if part.descriptor().name() == "UninterpretedOption" {
        let option = part.transcode_to::<UninterpretedOption>();
        return option.is_ok_and(|option| option.name.len() + depth(option.aggregate_value()) <= MAX_DEPTH);
    }
    part.fields().all(|(_, value)| {
        let items = value.as_list().unwrap_or(std::slice::from_ref(value));
        items.iter().filter_map(Value::as_message).all(is_shallow)
    })
}

/// Of a value in protobuf's text format.
fn depth(text: &str) -> usize {
    let (mut open, mut deepest, mut bytes) = (0usize, 0, text.bytes());
    while let Some(byte) = bytes.next() {
        match byte {
            b'{' | b'<' | b'[' => open += 1,
            b'}' | b'>' | b']' => open = open.saturating_sub(1),
            b'#' => drop(bytes.find(|&byte| byte == b'\n')),
            quote @ (b'"' | b'\'') => {
                while let Some(byte) = bytes.next().filter(|&byte| byte != quote) {
                    if byte == b'\\' {
                        bytes.next();
                    }
                }
            }
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}
