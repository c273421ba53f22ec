//! Makes Kafka clients, and turns their complaints into messages that say what to do.

use std::collections::BTreeSet;
use std::error::Error;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{anyhow, bail};
use parking_lot::Mutex;
use rdkafka::admin::AdminClient;
use rdkafka::client::{Client, OAuthToken};
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, Consumer as _, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::metadata::Metadata;
use rdkafka::producer::{DeliveryResult, ProducerContext};
use rdkafka::{ClientConfig, ClientContext, Message as _, Offset, TopicPartitionList};

use super::oauth::{Failure, Tokens, hand_over};

/// The guarantees rest on these, so they cannot be passed through.
pub const RESERVED_OPTIONS: [&str; 13] = [
    "acks",
    "allow.auto.create.topics",
    "auto.offset.reset",
    "enable.auto.commit",
    "enable.auto.offset.store",
    "enable.idempotence",
    "enable.partition.eof",
    "group.id",
    "group.protocol",
    "isolation.level",
    "partition.assignment.strategy",
    "partitioner",
    "transactional.id",
];

/// For one request.
pub const TIMEOUT: Duration = Duration::from_secs(5);
/// The largest record in the topics that the monitor creates.
pub const MAX_MESSAGE_BYTES: &str = "16777216";

pub type Consumer = BaseConsumer<Reporter>;

/// It has no `Debug`, because its options hold secrets.
#[derive(Clone, Default)]
pub struct Connection {
    pub brokers: String,
    /// For librdkafka.
    pub options: Vec<(String, String)>,
    /// For OAUTHBEARER.
    pub tokens: Option<Arc<Tokens>>,
}

impl Connection {
    /// The user's options come last, so they win.
    fn config(&self, own: &[(&str, &str)]) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.brokers)
            .set("client.id", "alibi")
            .set("allow.auto.create.topics", "false");
        config
            .set("socket.nagle.disable", "true")
            .set("reconnect.backoff.max.ms", "1000")
            .set("ssl.ca.location", "probe");
        config.extend(
            own.iter()
                .map(|&(key, value)| (key.to_owned(), value.to_owned()))
                .chain(self.options.iter().cloned()),
        );
        let is_debugging = self.options.iter().any(|(key, _)| key == "debug");
        config.set_log_level(if is_debugging { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Warning });
        config
    }

    /// What is wrong with each option, without its value.
    pub fn problems(&self) -> Vec<String> {
        let check = |(key, value): &(String, String)| match ClientConfig::new()
            .set(key, value)
            .create_native_config()
        {
            Err(KafkaError::ClientConfig(rdkafka::types::RDKafkaConfRes::RD_KAFKA_CONF_UNKNOWN, ..)) => {
                Some(format!("librdkafka has no option {key:?}"))
            }
            Err(_) => Some(format!("librdkafka does not accept that value for {key:?}")),
            Ok(_) => None,
        };
        self.options.iter().filter_map(check).collect()
    }

    /// The context of a client, or a part of it.
    pub fn reporter(&self) -> Reporter {
        let (last, undelivered, undelivered_to) = Default::default();
        Reporter { last, undelivered, undelivered_to, tokens: self.tokens.clone() }
    }

    /// With OAuth, the client cannot connect until it is polled. A producer polls itself.
    pub fn create<C: ClientContext, T: FromClientConfigAndContext<C>>(
        &self,
        own: &[(&str, &str)],
        context: C,
    ) -> anyhow::Result<T> {
        self.tokens.iter().try_for_each(Tokens::start)?;
        self.config(own).create_with_context(context).map_err(|error| match error {
            KafkaError::ClientConfig(_, _, key, _) => {
                anyhow!("librdkafka does not accept that value for {key:?}")
            }
            error => anyhow!("cannot set up a Kafka client: {error}"),
        })
    }

    /// A consumer that joins no group and commits nothing. librdkafka still wants a group's name.
    pub fn reader(&self, group: &str, isolation: &str) -> anyhow::Result<Consumer> {
        let own = [
            ("group.id", group),
            ("isolation.level", isolation),
            ("enable.auto.commit", "false"),
            ("enable.auto.offset.store", "false"),
            ("auto.offset.reset", "error"),
            ("fetch.wait.max.ms", "100"),
            // The default leaves a fast consumer without records for a second at a time.
            ("fetch.queue.backoff.ms", "10"),
        ];
        let consumer: Consumer = self.create(&own, self.reporter())?;
        self.give_token(consumer.client())?;
        Ok(consumer)
    }

    /// It is for a few requests, because its OAuth token is never renewed.
    pub fn admin(&self) -> anyhow::Result<AdminClient<Reporter>> {
        let admin: AdminClient<Reporter> = self.create(&[], self.reporter())?;
        self.give_token(admin.inner())?;
        Ok(admin)
    }

    /// Lets a client log in without being polled.
    fn give_token(&self, client: &Client<Reporter>) -> anyhow::Result<()> {
        let token = self.tokens.as_ref().and_then(|tokens| tokens.latest());
        token.map_or(Ok(()), |token| hand_over(token, client))
    }

    /// Waits for a valid OAuth token, if one is needed, and gives it to the consumer. Tells whether to go on.
    fn wait_for_token(&self, consumer: &Consumer, go_on: impl Fn() -> bool) -> anyhow::Result<bool> {
        let mut warned = None;
        while go_on() {
            match self.tokens.as_ref().and_then(|tokens| tokens.lack()) {
                None => return self.give_token(consumer.client()).map(|()| true),
                Some(failure @ Failure::Unavailable(_)) if is_due(&mut warned) => {
                    tracing::warn!("cannot get an OAuth token, and will keep trying: {failure}");
                }
                Some(Failure::Unavailable(_)) => {}
                Some(failure) => return Err(failure.into()),
            }
            // That there is no valid token is no refusal by the broker.
            consumer.poll(Duration::from_millis(100));
            consumer.context().last.lock().take();
        }
        Ok(false)
    }

    /// The cluster's metadata, once a broker answers; `None` if `go_on` says to give up first.
    pub fn wait_for_broker(
        &self,
        consumer: &Consumer,
        go_on: impl Fn() -> bool,
    ) -> anyhow::Result<Option<Metadata>> {
        let (mut timeout, mut warned) = (Duration::from_secs(1), None);
        while self.wait_for_token(consumer, &go_on)? {
            if let Ok(metadata) = consumer.fetch_metadata(None, timeout) {
                return Ok(Some(metadata));
            }
            timeout = (timeout + Duration::from_secs(1)).min(TIMEOUT);
            (0..100).take_while(|_| consumer.poll(Duration::from_millis(10)).is_some()).count();
            let cause = match consumer.context().last.lock().clone() {
                Some((RDKafkaErrorCode::Authentication, cause)) if let Some(tokens) = &self.tokens => {
                    if tokens.lack().is_some() {
                        continue;
                    }
                    bail!(
                        "the broker refused the OAuth token; check that its listener has OAUTHBEARER, and accepts the token's issuer, audience and scope: {cause}"
                    )
                }
                Some((RDKafkaErrorCode::Authentication, cause)) => {
                    bail!(
                        "the broker refused the login; check the SASL mechanism, user name and password: {cause}"
                    )
                }
                Some((RDKafkaErrorCode::SSL, cause)) => {
                    bail!(
                        "TLS failed; check --ssl-ca-file, and that the address is the one in the broker's certificate: {cause}"
                    )
                }
                last => last.map_or_else(|| "no answer".into(), |(_, cause)| cause),
            };
            if is_due(&mut warned) {
                tracing::warn!(
                    "cannot reach a Kafka broker at {}, and will keep trying: {cause}",
                    self.brokers
                );
            }
        }
        Ok(None)
    }
}

/// Whether it is time to repeat a warning. If so, it is taken as given.
fn is_due(warned: &mut Option<Instant>) -> bool {
    warned.take_if(|warned| warned.elapsed() > Duration::from_secs(10));
    let is_due = warned.is_none();
    warned.get_or_insert_with(Instant::now);
    is_due
}

/// Logs what librdkafka says, keeps the last error, and answers its requests for an OAuth token.
pub struct Reporter {
    tokens: Option<Arc<Tokens>>,
    last: Mutex<Option<(RDKafkaErrorCode, String)>>,
    /// The first record that could not be delivered.
    pub undelivered: Mutex<Option<KafkaError>>,
    /// The topics of all the records that were not delivered, beginning with that one's.
    pub undelivered_to: Mutex<Vec<String>>,
}

impl ClientContext for Reporter {
    const ENABLE_REFRESH_OAUTH_TOKEN: bool = true;

    fn generate_oauth_token(&self, _: Option<&str>) -> Result<OAuthToken, Box<dyn Error>> {
        let tokens = self.tokens.as_ref().ok_or("OAUTHBEARER needs --oauth-token-url")?;
        Ok(tokens.latest().ok_or("the token endpoint has not given one yet")?)
    }

    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        // Every client repeats each failure to connect, and warns of the options meant for the others.
        if matches!(level, RDKafkaLogLevel::Debug) {
            tracing::info!(facility, "librdkafka: {message}");
        } else if matches!(facility, "FAIL" | "CONFWARN" | "ERROR") {
            tracing::debug!(facility, "librdkafka: {message}");
        } else {
            tracing::warn!(facility, "librdkafka: {message}");
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        tracing::debug!("librdkafka: {error}: {reason}");
        if let Some(code) =
            error.rdkafka_error_code().filter(|&code| code != RDKafkaErrorCode::AllBrokersDown)
        {
            *self.last.lock() = Some((code, reason.to_owned()));
        }
    }
}

impl ConsumerContext for Reporter {}

impl ProducerContext for Reporter {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        let Err((error, record)) = result else { return };
        let (mut topics, mut first) = (self.undelivered_to.lock(), self.undelivered.lock());
        let place = topics.iter().position(|topic| topic == record.topic()).unwrap_or_else(|| {
            topics.push(record.topic().to_owned());
            topics.len() - 1
        });
        // Once a transaction has failed, librdkafka purges its other records, which says nothing of the cause.
        let is_purged = matches!(
            error.rdkafka_error_code(),
            Some(RDKafkaErrorCode::PurgeQueue | RDKafkaErrorCode::PurgeInflight)
        );
        if first.is_none() && !is_purged {
            *first = Some(error.clone());
            topics.swap(0, place);
        }
    }
}

/// An error that no retry can mend, because the user lacks an ACL.
pub fn check_permitted(error: &KafkaError) -> anyhow::Result<()> {
    use RDKafkaErrorCode::{
        ClusterAuthorizationFailed, GroupAuthorizationFailed, TopicAuthorizationFailed,
        TransactionalIdAuthorizationFailed,
    };
    match error.rdkafka_error_code() {
        Some(
            TopicAuthorizationFailed
            | GroupAuthorizationFailed
            | ClusterAuthorizationFailed
            | TransactionalIdAuthorizationFailed,
        ) => {
            bail!("the broker denied access; docs/kafka.md lists the ACLs needed: {error}")
        }
        _ => Ok(()),
    }
}

/// Whether it only says that some broker is out of reach. librdkafka goes on with the others by itself.
pub fn is_disconnection(error: &KafkaError) -> bool {
    use RDKafkaErrorCode::{AllBrokersDown, BrokerTransportFailure, OperationTimedOut, Resolve};
    matches!(
        error.rdkafka_error_code(),
        Some(AllBrokersDown | BrokerTransportFailure | OperationTimedOut | Resolve)
    )
}

pub fn list<'a>(
    partitions: impl IntoIterator<Item = (&'a str, u32, Offset)>,
) -> Result<TopicPartitionList, KafkaError> {
    let mut list = TopicPartitionList::new();
    partitions.into_iter().try_for_each(|(topic, partition, offset)| {
        list.add_partition_offset(topic, partition as i32, offset)
    })?;
    Ok(list)
}

/// Starts reading partitions, each from an offset.
pub fn assign<'a>(
    consumer: &Consumer,
    starts: impl IntoIterator<Item = ((&'a str, u32), i64)>,
) -> Result<(), KafkaError> {
    let starts = list(
        starts.into_iter().map(|((topic, partition), start)| (topic, partition, Offset::Offset(start))),
    )?;
    consumer.assign(&starts)?;
    // Unless it is asked, librdkafka may not look for the leaders for a second. It does so in the end.
    let elements = starts.elements();
    let topics: BTreeSet<&str> = elements.iter().map(|element| element.topic()).collect();
    topics
        .into_iter()
        .try_for_each(|topic| consumer.fetch_metadata(Some(topic), Duration::from_millis(250)).map(drop))
        .ok();
    Ok(())
}

/// The offsets in an answer that is in the order of the question; `None` where there is none.
pub fn offsets(answer: &TopicPartitionList) -> Result<Vec<Option<i64>>, KafkaError> {
    let offset = |offset: Offset| offset.to_raw().filter(|&raw| raw >= 0);
    answer.elements().iter().map(|element| element.error().map(|()| offset(element.offset()))).collect()
}

/// The first or the last offsets of some partitions, in one request to each leader.
pub fn edges<C: ConsumerContext>(
    consumer: &BaseConsumer<C>,
    partitions: &[(&str, u32)],
    edge: Offset,
    timeout: Duration,
) -> Result<Vec<i64>, KafkaError> {
    let question = list(partitions.iter().map(|&(topic, partition)| (topic, partition, edge)))?;
    let answer = offsets(&consumer.offsets_for_times(question, timeout)?)?;
    answer
        .into_iter()
        .collect::<Option<_>>()
        .ok_or(KafkaError::OffsetFetch(RDKafkaErrorCode::LeaderNotAvailable))
}
