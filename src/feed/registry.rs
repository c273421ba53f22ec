//! A client for a schema registry that speaks Confluent's REST API.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use ureq::http::{HeaderValue, Request, StatusCode, Uri, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

const TIMEOUT: Duration = Duration::from_secs(10);
const MEDIA_TYPE: &str = "application/vnd.schemaregistry.v1+json";
/// The most that a schema may take together with all that it refers to.
const MOST_BYTES: usize = 16 << 20;
const MOST_REFERENCES: usize = 256;
const MOST_CACHED: usize = 1024;
/// How much of the registry's own explanation is shown.
const LONGEST_MESSAGE: usize = 400;

/// The language of a schema that can be registered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SchemaKind {
    Avro,
    Protobuf,
}

impl SchemaKind {
    fn name(self) -> &'static str {
        match self {
            Self::Avro => "AVRO",
            Self::Protobuf => "PROTOBUF",
        }
    }
}

/// It has no `Debug`, because it holds secrets.
pub enum Credentials {
    Basic { user: String, password: String },
    Bearer(String),
}

#[derive(Clone, Debug, thiserror::Error)]
pub enum RegistryError {
    /// It is down, busy or failing.
    #[error("the schema registry is unavailable: {0}")]
    Unavailable(String),
    #[error(
        "the schema registry refuses the credentials ({0}): check --schema-registry-username or the token"
    )]
    Denied(StatusCode),
    /// Something else answers at its address, such as a proxy.
    #[error("the answer at --schema-registry is not a schema registry's: {0}")]
    Foreign(String),
    /// It says itself that it has no such schema, subject or version.
    #[error("the schema registry does not have it: {0}")]
    Unknown(String),
    /// It rejects the request, as it does a schema that is incompatible.
    #[error("the schema registry refuses: {0}")]
    Refused(String),
    #[error("a schema with its references has more than {MOST_BYTES} bytes or {MOST_REFERENCES} parts")]
    TooLarge,
}

impl RegistryError {
    /// Whether the same request may succeed later, with nobody's help.
    pub fn is_passing(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }
}

/// A schema as the registry holds it.
#[derive(Debug)]
pub struct Registered {
    /// `None` for any other language, such as JSON Schema.
    pub kind: Option<SchemaKind>,
    pub text: String,
    /// The name and the text of each schema that it refers to, directly or not.
    pub references: Vec<(String, String)>,
}

#[derive(Deserialize)]
struct Version {
    schema: String,
    #[serde(rename = "schemaType")]
    kind: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Deserialize)]
struct Reference {
    name: String,
    subject: String,
    version: i64,
}

/// The body of the registry's own errors.
#[derive(Deserialize)]
struct Complaint {
    error_code: u32,
    #[serde(default)]
    message: String,
}

pub struct Registry {
    /// Without a slash at its end.
    url: String,
    authorization: Option<HeaderValue>,
    agent: ureq::Agent,
    /// An id always names the same schema.
    cache: Mutex<HashMap<u32, Arc<Registered>>>,
    failure: Mutex<Option<RegistryError>>,
}

impl fmt::Debug for Registry {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Registry").finish_non_exhaustive()
    }
}

impl Registry {
    /// Makes no request. `trusted` holds certificates in PEM, to use instead of the system's.
    pub fn new(url: &str, credentials: Option<Credentials>, trusted: Option<&str>) -> Result<Self, String> {
        let parsed: Uri = url.parse().map_err(|_| "the URL is not valid")?;
        if !matches!(parsed.scheme_str(), Some("http" | "https")) {
            return Err("the URL must start with http:// or https://".into());
        }
        if parsed.authority().is_some_and(|host| host.as_str().contains('@')) || url.contains(['?', '#']) {
            return Err("the URL may hold no user, password or query: use --schema-registry-username".into());
        }
        let roots = trusted.map_or(Ok(RootCerts::PlatformVerifier), certificates)?;
        let config = ureq::Agent::config_builder()
            .timeout_global(Some(TIMEOUT))
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("alibi/", env!("CARGO_PKG_VERSION")))
            .tls_config(TlsConfig::builder().root_certs(roots).build());
        Ok(Self {
            url: url.trim_end_matches('/').into(),
            authorization: credentials.map(authorization).transpose()?,
            agent: config.build().into(),
            cache: Mutex::default(),
            failure: Mutex::default(),
        })
    }

    /// Gives the schema's id. Registering the same schema again gives the same id.
    pub fn register(&self, subject: &str, kind: SchemaKind, schema: &str) -> Result<u32, RegistryError> {
        #[derive(Deserialize)]
        struct Answer {
            id: u32,
        }
        let body = serde_json::json!({"schemaType": kind.name(), "schema": schema}).to_string();
        let path = format!("/subjects/{}/versions", escaped(subject));
        self.ask(&path, Some(body)).map(|Answer { id }| id)
    }

    /// The schema with an id, and all that it refers to.
    pub fn fetch(&self, id: u32) -> Result<Arc<Registered>, RegistryError> {
        let fetched = self.download(id).map(Arc::new);
        let is_failure =
            |error: &&RegistryError| !matches!(error, RegistryError::Unknown(_) | RegistryError::TooLarge);
        *self.failure.lock() = fetched.as_ref().err().filter(is_failure).cloned();
        if let Ok(registered) = &fetched {
            let mut cache = self.cache.lock();
            if cache.len() >= MOST_CACHED {
                cache.clear();
            }
            cache.insert(id, registered.clone());
        }
        fetched
    }

    /// A schema that has been fetched before.
    pub fn cached(&self, id: u32) -> Option<Arc<Registered>> {
        self.cache.lock().get(&id).cloned()
    }

    /// Why the last fetch got no answer about its schema, if it got none.
    pub fn failure(&self) -> Option<RegistryError> {
        self.failure.lock().clone()
    }

    fn download(&self, id: u32) -> Result<Registered, RegistryError> {
        // Ids are Java's integers. A larger one is no schema's URL, and that answer would be waited out.
        if i32::try_from(id).is_err() {
            return Err(RegistryError::Unknown(format!("no id is as large as {id}")));
        }
        let root: Version = self.ask(&format!("/schemas/ids/{id}"), None)?;
        let kind = root.kind.as_deref().unwrap_or(SchemaKind::Avro.name());
        let kind = [SchemaKind::Avro, SchemaKind::Protobuf].into_iter().find(|known| known.name() == kind);
        let mut wanted = root.references.filter(|_| kind.is_some()).unwrap_or_default();
        let (mut references, mut seen, mut bytes) = (Vec::new(), HashSet::new(), root.schema.len());
        while let Some(Reference { name, subject, version }) = wanted.pop() {
            if !seen.insert(name.clone()) {
                continue;
            }
            // Records outlive the deletion of their schema's subject.
            let path = format!("/subjects/{}/versions/{version}?deleted=true", escaped(&subject));
            let found: Version = self.ask(&path, None)?;
            bytes += found.schema.len();
            wanted.extend(found.references.unwrap_or_default());
            if bytes > MOST_BYTES || seen.len() > MOST_REFERENCES {
                return Err(RegistryError::TooLarge);
            }
            references.push((name, found.schema));
        }
        Ok(Registered { kind, text: root.schema, references })
    }

    /// A GET, or with a body a POST.
    fn ask<T: DeserializeOwned>(&self, path: &str, body: Option<String>) -> Result<T, RegistryError> {
        let mut request = Request::builder().uri(format!("{}{path}", self.url));
        request = request.header(header::ACCEPT, format!("{MEDIA_TYPE}, application/json"));
        if let Some(authorization) = &self.authorization {
            request = request.header(header::AUTHORIZATION, authorization);
        }
        let response = match body {
            Some(body) => {
                let request = request.method("POST").header(header::CONTENT_TYPE, MEDIA_TYPE);
                request.body(body).map(|request| self.agent.run(request))
            }
            None => request.body(()).map(|request| self.agent.run(request)),
        };
        let failed = |error: ureq::Error| match error {
            ureq::Error::BodyExceedsLimit(_) => RegistryError::TooLarge,
            other => RegistryError::Unavailable(other.to_string()),
        };
        let mut response =
            response.map_err(|error| RegistryError::Refused(error.to_string()))?.map_err(failed)?;
        let status = response.status();
        match status.as_u16() {
            401 | 403 | 407 => return Err(RegistryError::Denied(status)),
            408 | 429 | 500.. => return Err(RegistryError::Unavailable(format!("it answered {status}"))),
            _ => {}
        }
        let body =
            response.body_mut().with_config().limit(MOST_BYTES as u64).read_to_vec().map_err(failed)?;
        if status.is_success() {
            return serde_json::from_slice(&body)
                .map_err(|_| RegistryError::Foreign(format!("{status}, with another body")));
        }
        let Ok(Complaint { error_code, message }) = serde_json::from_slice(&body) else {
            return Err(RegistryError::Foreign(status.to_string()));
        };
        let message: String = message.chars().take(LONGEST_MESSAGE).collect();
        Err(match error_code {
            // No such subject, version or schema. A plain 404 is about the URL.
            40401..=40403 => RegistryError::Unknown(format!("{message:?}")),
            _ => RegistryError::Refused(format!("{status}: {message:?}")),
        })
    }
}

fn authorization(credentials: Credentials) -> Result<HeaderValue, String> {
    let text = match credentials {
        Credentials::Basic { user, password } => {
            format!("Basic {}", STANDARD.encode(format!("{user}:{password}")))
        }
        Credentials::Bearer(token) => format!("Bearer {token}"),
    };
    let mut value =
        HeaderValue::from_str(&text).map_err(|_| "the token has a character that HTTP forbids")?;
    value.set_sensitive(true);
    Ok(value)
}

fn certificates(pem: &str) -> Result<RootCerts, String> {
    let found = parse_pem(pem.as_bytes()).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    });
    let found: Vec<_> = found.collect();
    if found.is_empty() {
        return Err("--schema-registry-ca-file holds no certificate in PEM".into());
    }
    Ok(RootCerts::new_with_certs(&found))
}

/// A subject as one segment of a path. Those of protobuf imports have slashes.
fn escaped(subject: &str) -> String {
    let escape = |byte: u8| match byte {
        b'-' | b'.' | b'_' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    subject.bytes().map(escape).collect()
}
