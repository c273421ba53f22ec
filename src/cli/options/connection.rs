//! How Kafka is reached, from the settings.

use std::path::Path;

use super::config::{Config, read_text};
use crate::feed::quoted;
use crate::kafka::{Connection, Partitioner, RESERVED_OPTIONS, Sender};
use crate::output::Encoding;

pub const ENCODINGS: [(&str, Encoding); 3] =
    [("json", Encoding::Json), ("jsonl", Encoding::Json), ("protobuf", Encoding::Protobuf)];

/// `None` without `--brokers`.
pub fn read(config: &mut Config) -> Option<Connection> {
    let brokers = config.each("brokers", |address, _| Ok(address.trim().to_owned())).join(",");
    let mut options: Vec<(String, String)> = Vec::new();
    for (setting, option) in [
        ("ssl-ca-file", "ssl.ca.location"),
        ("ssl-cert-file", "ssl.certificate.location"),
        ("ssl-key-file", "ssl.key.location"),
    ] {
        let paths =
            config.each(setting, |path, folder| read_text(&folder.join(path)).map(|_| folder.join(path)));
        options.extend(paths.iter().map(|path| (option.into(), path.display().to_string())));
    }
    let (has_tls, user, password) =
        (!options.is_empty(), config.text("sasl-username"), config.secret("sasl-password"));
    let protocols = ["plaintext", "ssl", "sasl_plaintext", "sasl_ssl"].map(|name| (name, name));
    // A password goes in the clear only if that is asked for.
    let implied = user.as_ref().map(|_| "sasl_ssl").or(has_tls.then_some("ssl"));
    options.extend(
        config
            .choice("security-protocol", &protocols)
            .or(implied)
            .map(|name| ("security.protocol".into(), name.into())),
    );
    let mechanism = config
        .choice("sasl-mechanism", &["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"].map(|name| (name, name)));
    match (user, password, mechanism) {
        (Some(user), Some(password), Some(mechanism)) => {
            let sasl =
                [("sasl.mechanisms", mechanism.into()), ("sasl.username", user), ("sasl.password", password)];
            options.extend(sasl.map(|(key, value)| (key.to_owned(), value)));
        }
        (Some(_), None, _) if !config.has("sasl-password-file") => {
            config.problem("--sasl-username needs --sasl-password-file or ALIBI_SASL_PASSWORD")
        }
        (None, Some(_), _) => config.problem("a SASL password needs --sasl-username"),
        _ => {}
    }
    options.extend(config.merged("kafka-option", option));
    let connection = Connection { brokers, options };
    connection
        .problems()
        .into_iter()
        .for_each(|problem| config.problem(format!("--kafka-option: {problem}")));
    Some(connection).filter(|connection| !connection.brokers.is_empty())
}

/// No message here may show the value.
fn option(text: &str, folder: &Path) -> Result<(String, String), String> {
    let (key, value) =
        text.split_once('=').map(|(key, value)| (key.trim(), value)).ok_or("expected KEY=VALUE")?;
    if RESERVED_OPTIONS.contains(&key) {
        return Err(format!("{key} is set by alibi, whose guarantees rest on it"));
    }
    let value = match value.split_once(':') {
        Some(("file", path)) => read_text(&folder.join(path))?.trim_end_matches('\n').into(),
        Some(("env", name)) => {
            std::env::var(name).map_err(|_| format!("the variable {} is not set", quoted(name)))?
        }
        _ => value.into(),
    };
    Ok((key.into(), value))
}

/// Also for a group, whose name goes into topics' names.
pub fn topic(config: &mut Config, key: &str) -> Option<String> {
    config.get(key, |name| {
        let is_valid = (1..=220).contains(&name.len())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
        is_valid.then(|| name.into()).ok_or_else(|| {
            format!("{} is not 1 to 220 letters, digits, dots, hyphens or underscores", quoted(name))
        })
    })
}

pub fn partitioner(config: &mut Config) -> Partitioner {
    config
        .choice("partitioner", &[Partitioner::Murmur2, Partitioner::Crc32].map(|hash| (hash.name(), hash)))
        .unwrap_or(Partitioner::Murmur2)
}

pub fn replication_factor(config: &mut Config) -> i32 {
    config.number("replication-factor", 1..=100).unwrap_or(-1)
}

/// What connects to the topic of fixes when it is called, if there are `--brokers`.
pub fn sender(config: &mut Config) -> Option<impl FnOnce() -> anyhow::Result<Sender> + use<>> {
    let (topic, partitioner) = (topic(config, "input-topic").unwrap_or_default(), partitioner(config));
    let shape = (config.number("partitions", 1..=10_000).unwrap_or(1), replication_factor(config));
    read(config).map(|connection| move || Sender::new(&connection, &topic, shape, partitioner))
}
