//! The writers' schemas that one reader of a topic has met, and its wait for the next.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use prost_reflect::FileDescriptor;
use rustc_hash::FxHashMap;

use super::formats::{avro, user_protobuf};
use super::registry::{Registered, Registry, RegistryError, SchemaKind};

/// How long one call waits. A request goes on meanwhile, on a thread of its own.
const PATIENCE: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_millis(500);
/// Wrong credentials are tried less often, since that can lock an account.
const RETRY_AFTER_REFUSAL: Duration = Duration::from_secs(5);
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
/// How long the registry is believed that it lacks a schema.
const UNKNOWN_FOR: Duration = Duration::from_secs(2);
const MOST_SCHEMAS: usize = 1024;

pub enum WriterSchema {
    Avro(avro::schema::Schema),
    Protobuf(FileDescriptor),
    /// In another language, such as JSON Schema, whose records can be read without it.
    Other,
    /// With the cause.
    Unusable(String),
    Unknown,
}

/// The id of a schema about which the registry has not answered yet.
#[derive(Clone, Copy, Debug)]
pub struct Awaited(u32);

type Answer = Result<Arc<Registered>, RegistryError>;

pub struct Schemas {
    registry: Arc<Registry>,
    met: FxHashMap<u32, WriterSchema>,
    request: Option<(u32, Receiver<Answer>)>,
    /// No request is made before this.
    retry: Instant,
    warned: Option<Instant>,
    /// When the unknown schemas are to be forgotten, if there are any.
    doubt: Option<Instant>,
    /// Nothing is forgotten during a wait, or a record's two schemas might never be at hand together.
    is_waiting: bool,
}

impl Schemas {
    pub fn new(registry: Arc<Registry>) -> Self {
        let (met, retry) = (FxHashMap::default(), Instant::now());
        Self { registry, met, request: None, retry, warned: None, doubt: None, is_waiting: false }
    }

    /// A schema that has been [prepared](Self::prepare).
    pub fn get(&self, id: u32) -> &WriterSchema {
        self.met.get(&id).unwrap_or(&WriterSchema::Unknown)
    }

    /// Makes sure that the registry has answered about a record's schemas.
    pub fn prepare(&mut self, ids: [Option<u32>; 2]) -> Result<(), Awaited> {
        if !self.is_waiting {
            self.forget();
        }
        let outcome = ids.into_iter().flatten().try_for_each(|id| self.wait_for(Awaited(id)));
        self.is_waiting = outcome.is_err();
        outcome
    }

    fn forget(&mut self) {
        if self.met.len() > MOST_SCHEMAS {
            self.met.clear();
        }
        if self.doubt.take_if(|doubt| *doubt <= Instant::now()).is_some() {
            self.met.retain(|_, schema| !matches!(schema, WriterSchema::Unknown));
        }
    }

    /// Fails after a short while, and may then be called again at once.
    pub fn wait_for(&mut self, Awaited(id): Awaited) -> Result<(), Awaited> {
        if self.met.contains_key(&id) {
            return Ok(());
        }
        let schema = match self.registry.cached(id).map(Ok).or_else(|| self.ask(id)).ok_or(Awaited(id))? {
            Ok(registered) => compile(&registered).unwrap_or_else(WriterSchema::Unusable),
            Err(error @ RegistryError::TooLarge) => WriterSchema::Unusable(error.to_string()),
            Err(RegistryError::Unknown(_)) => {
                self.doubt.get_or_insert_with(|| Instant::now() + UNKNOWN_FOR);
                WriterSchema::Unknown
            }
            // Nothing else says anything of the record.
            Err(error) => {
                self.note_failure(id, &error);
                return Err(Awaited(id));
            }
        };
        if self.warned.take().is_some() {
            tracing::info!("the schema registry answers again");
        }
        self.met.insert(id, schema);
        Ok(())
    }

    fn ask(&mut self, id: u32) -> Option<Answer> {
        if self.request.as_ref().is_none_or(|(asked, _)| *asked != id) {
            std::thread::sleep(self.retry.saturating_duration_since(Instant::now()).min(PATIENCE));
            if Instant::now() < self.retry {
                return None;
            }
            let (registry, (sender, receiver)) = (self.registry.clone(), mpsc::channel());
            // If the thread cannot start, its channel closes, and that is told below.
            std::thread::Builder::new()
                .name("registry".into())
                .spawn(move || sender.send(registry.fetch(id)))
                .ok();
            self.request = Some((id, receiver));
        }
        let answer = match self.request.as_ref()?.1.recv_timeout(PATIENCE) {
            Ok(answer) => answer,
            Err(RecvTimeoutError::Timeout) => return None,
            Err(RecvTimeoutError::Disconnected) => {
                Err(RegistryError::Unavailable("no request was made".into()))
            }
        };
        self.request = None;
        Some(answer)
    }

    fn note_failure(&mut self, id: u32, error: &RegistryError) {
        self.retry = Instant::now() + if error.is_passing() { RETRY } else { RETRY_AFTER_REFUSAL };
        if self.warned.is_none_or(|warned| warned.elapsed() >= WARNING_INTERVAL) {
            tracing::warn!("waiting for schema {id}, and will keep trying: {error}");
            self.warned = Some(Instant::now());
        }
    }
}

fn compile(Registered { kind, text, references }: &Registered) -> Result<WriterSchema, String> {
    match kind {
        Some(SchemaKind::Avro) => {
            let references = references.iter().map(|(_, text)| text.as_str());
            avro::schema::Schema::parse(text, references).map(WriterSchema::Avro)
        }
        Some(SchemaKind::Protobuf) => {
            user_protobuf::schema::from_text(text, references).map(WriterSchema::Protobuf)
        }
        None => Ok(WriterSchema::Other),
    }
}
