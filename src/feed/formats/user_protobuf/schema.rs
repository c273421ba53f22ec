//! Compiles `.proto` text, and finds a message in it.

use std::collections::HashMap;
use std::path::Path;

use base64::Engine;
use prost::Message;
use prost::encoding::decode_varint;
use prost_reflect::{FileDescriptor, MessageDescriptor};
use prost_types::FileDescriptorProto;
use protox::file::{ChainFileResolver, File, FileResolver, GoogleFileResolver, IncludeFileResolver};

use super::nesting::Shallow;
use crate::feed::dropped::quoted;

/// The names under which a registry's schema is compiled, if it is text and if it is a [descriptor].
const UNNAMED: &str = "the-registered-schema.proto";
const DESCRIBED: &str = "the-registered-descriptor.proto";

/// Confluent's registry knows these files, so a schema imports them without a reference.
const BUILT_IN: [(&str, &str); 3] = [
    (
        "google/type/latlng.proto",
        r#"syntax = "proto3"; package google.type; message LatLng { double latitude = 1; double longitude = 2; }"#,
    ),
    (
        "confluent/type/decimal.proto",
        r#"syntax = "proto3"; package confluent.type;
        message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }"#,
    ),
    (
        "confluent/meta.proto",
        r#"syntax = "proto3"; package confluent; import "google/protobuf/descriptor.proto";
        message Meta { string doc = 1; map<string, string> params = 2; repeated string tags = 3; }
        extend google.protobuf.FileOptions { Meta file_meta = 1088; }
        extend google.protobuf.MessageOptions { Meta message_meta = 1088; }
        extend google.protobuf.FieldOptions { Meta field_meta = 1088; }
        extend google.protobuf.EnumOptions { Meta enum_meta = 1088; }
        extend google.protobuf.EnumValueOptions { Meta enum_value_meta = 1088; }"#,
    ),
];

/// Files' texts by their names.
struct Texts(HashMap<String, String>);

impl FileResolver for Texts {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        let text = self.0.get(name).ok_or_else(|| protox::Error::file_not_found(name))?;
        match descriptor(text) {
            Some(file) => Ok(FileDescriptorProto { name: Some(name.into()), ..file }.into()),
            None => File::from_source(name, text),
        }
    }
}

/// Some of Confluent's clients register a compiled file in Base64, and some registries give it back so.
fn descriptor(text: &str) -> Option<FileDescriptorProto> {
    let bytes = base64::engine::general_purpose::STANDARD.decode(text.trim()).ok()?;
    FileDescriptorProto::decode(&bytes[..]).ok()
}

fn compile(name: &str, own: impl FileResolver + 'static) -> Result<FileDescriptor, String> {
    let mut files = ChainFileResolver::new();
    files.add(GoogleFileResolver::new());
    files.add(Shallow(own));
    files.add(Texts(BUILT_IN.iter().map(|&(name, text)| (name.into(), text.into())).collect()));
    let mut compiler = protox::Compiler::with_file_resolver(files);
    // Its `Debug` is the form with the file and the line.
    compiler.open_file(name).map_err(|error| format!("{error:?}").replace(char::is_control, " "))?;
    compiler.descriptor_pool().get_file_by_name(name).ok_or_else(|| format!("{} was not read", quoted(name)))
}

/// A registry's schema, which can import nothing from the disk.
pub fn from_text(text: &str, references: &[(String, String)]) -> Result<FileDescriptor, String> {
    let name = if descriptor(text).is_some() { DESCRIBED } else { UNNAMED };
    compile(name, Texts(references.iter().cloned().chain([(name.into(), text.into())]).collect()))
}

/// Imports are looked for from the file's folder, and then from each folder above it.
pub fn from_file(path: &Path) -> Result<FileDescriptor, String> {
    let unreadable = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let whole = path.metadata().and_then(|_| std::path::absolute(path)).map_err(unreadable)?;
    let mut folders = ChainFileResolver::new();
    whole.ancestors().skip(1).for_each(|folder| folders.add(IncludeFileResolver::new(folder.into())));
    compile(&whole.file_name().unwrap_or_default().to_string_lossy(), Unresolved(folders))
}

/// Takes a file's name as it stands, and not as a path from the working folder.
struct Unresolved(ChainFileResolver);

impl FileResolver for Unresolved {
    fn open_file(&self, name: &str) -> Result<File, protox::Error> {
        self.0.open_file(name)
    }
}

/// The message with a name, with or without its package, or else the file's first.
pub fn message_named(file: &FileDescriptor, name: Option<&str>) -> Result<MessageDescriptor, String> {
    let Some(name) = name else { return file.messages().next().ok_or("the file has no message".into()) };
    let pool = file.parent_pool();
    let in_package = pool.get_message_by_name(&format!("{}.{name}", file.package_name()));
    in_package.or_else(|| pool.get_message_by_name(name)).ok_or_else(|| {
        let names: Vec<String> = file.messages().map(|message| message.name().into()).collect();
        format!("the file has no message {}, only: {}", quoted(name), names.join(", "))
    })
}

/// The message that Confluent's indexes lead to. `bytes` is moved past them.
pub fn message_at(file: &FileDescriptor, bytes: &mut &[u8]) -> Option<MessageDescriptor> {
    // They are zigzag varints, so they are doubled. A count of zero is short for the first message.
    let mut next = || {
        let doubled = decode_varint(bytes).ok().filter(|doubled| doubled % 2 == 0)?;
        usize::try_from(doubled / 2).ok()
    };
    let count = next()?;
    let outer = file.messages().nth(if count == 0 { 0 } else { next()? })?;
    // The messages that stand for maps' entries are not in a schema's text, and so count only in a descriptor.
    (1..count).try_fold(outer, |outer, _| {
        let index = next()?;
        outer.child_messages().filter(|inner| !inner.is_map_entry() || file.name() == DESCRIBED).nth(index)
    })
}
