//! How Kafka is reached, from the settings. [oauth] reads where its tokens come from.

mod oauth;

use std::path::Path;

use super::config::{Config, read_text};
use crate::feed::quoted;
use crate::kafka::{Connection, Partitioner, RESERVED_OPTIONS, Sender, Tokens};
use crate::output::Encoding;

pub const ENCODINGS: [(&str, Encoding); 3] =
    [("json", Encoding::Json), ("jsonl", Encoding::Json), ("protobuf", Encoding::Protobuf)];

const OAUTHBEARER: &str = "OAUTHBEARER";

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
    let login = login(config);
    let protocols = ["plaintext", "ssl", "sasl_plaintext", "sasl_ssl"].map(|name| (name, name));
    // A password or a token goes in the clear only if that is asked for.
    let implied = (!login.is_empty()).then_some("sasl_ssl").or((!options.is_empty()).then_some("ssl"));
    let protocol = config.choice("security-protocol", &protocols).or(implied);
    if config.has(oauth::URL) && matches!(protocol, Some("plaintext" | "ssl")) {
        config.problem("--oauth-token-url needs the --security-protocol sasl_ssl or sasl_plaintext");
    }
    options.extend(protocol.map(|name| ("security.protocol".into(), name.into())));
    options.extend(login.into_iter().map(|(key, value)| (key.to_owned(), value)));
    options.extend(config.merged("kafka-option", option));
    let connection = Connection { brokers, options, tokens: oauth::read(config).map(Tokens::new) };
    connection
        .problems()
        .into_iter()
        .for_each(|problem| config.problem(format!("--kafka-option: {problem}")));
    Some(connection).filter(|connection| !connection.brokers.is_empty())
}

/// librdkafka's options for SASL, if it is used.
fn login(config: &mut Config) -> Vec<(&'static str, String)> {
    let mechanisms = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", OAUTHBEARER].map(|name| (name, name));
    let mechanism = config.choice("sasl-mechanism", &mechanisms);
    let (user, password) = (config.text("sasl-username"), config.secret("sasl-password"));
    if config.has(oauth::URL) {
        if let Some(other) = mechanism.filter(|&name| name != OAUTHBEARER) {
            config.problem(format!("--oauth-token-url is for OAUTHBEARER, and --sasl-mechanism is {other}"));
        }
        if user.is_some() || password.is_some() {
            config.problem("--oauth-token-url cannot be used with a SASL user or password");
        }
        return vec![("sasl.mechanisms", OAUTHBEARER.into())];
    }
    match (user, password, mechanism.unwrap_or("PLAIN")) {
        (_, _, OAUTHBEARER) => config.problem("--sasl-mechanism OAUTHBEARER needs --oauth-token-url"),
        (Some(user), Some(password), mechanism) => {
            return vec![
                ("sasl.mechanisms", mechanism.into()),
                ("sasl.username", user),
                ("sasl.password", password),
            ];
        }
        (Some(_), None, _) if !config.has("sasl-password-file") => {
            config.problem("--sasl-username needs --sasl-password-file or ALIBI_SASL_PASSWORD")
        }
        (None, Some(_), _) => config.problem("a SASL password needs --sasl-username"),
        _ => {}
    }
    Vec::new()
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
