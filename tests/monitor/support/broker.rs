//! A real broker, and a test's own topics on it.

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::Duration;

use futures_executor::block_on;
use rdkafka::admin::{AdminClient, AdminOptions, NewTopic, TopicReplication};
use rdkafka::client::DefaultClientContext;
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::message::OwnedMessage;
use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};
use rdkafka::{ClientConfig, Message, Offset, TopicPartitionList};
use serde_json::Value;

use super::{Folder, Running, eventually, fix, repository};

pub const PATIENCE: Duration = Duration::from_secs(60);
pub static SHARED: LazyLock<Broker> = LazyLock::new(|| Broker::start("shared"));

pub struct Broker {
    /// Of a node in a cluster, those of all the nodes.
    pub address: String,
    pub folder: PathBuf,
    /// Stops the broker once its stdin closes, which it does however the tests end.
    _keeper: Child,
}

fn script(folder: &Path, action: &str, variables: &[(&str, &str)]) -> String {
    let mut command = Command::new(repository("tests/broker"));
    let output =
        command.arg(action).env("BROKER_DIR", folder).envs(variables.iter().copied()).output().unwrap();
    assert!(output.status.success(), "tests/broker {action}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().lines().last().unwrap_or_default().into()
}

impl Broker {
    pub fn start(name: &str) -> Self {
        Self::start_with(name, None, "")
    }

    /// Three nodes, with three replicas of every topic, of which two must be in step.
    pub fn cluster(name: &str) -> [Self; 3] {
        // Above the ports that a single node picks, and below those of outgoing connections.
        let is_free =
            |first: &u16| (*first..first + 9).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok());
        let first = std::iter::repeat_with(|| fastrand::u16(29_100..32_000)).find(is_free).unwrap();
        let ports = [1, 2, 3].map(|node| (node, first + 3 * (node - 1)));
        let voters = ports.map(|(node, port)| format!("{node}@127.0.0.1:{}", port + 1)).join(",");
        let start = |(node, port): (u16, u16)| {
            let properties = format!(
                "node.id={node}\ncontroller.quorum.voters={voters}\ndefault.replication.factor=3\nmin.insync.replicas=2\n\
                 offsets.topic.replication.factor=3\ntransaction.state.log.replication.factor=3\n\
                 transaction.state.log.min.isr=2"
            );
            Self::start_with(&format!("{name}-{node}"), Some(port), &properties)
        };
        // No node is ready before it has a quorum.
        let mut nodes = std::thread::scope(|scope| {
            ports.map(|node| scope.spawn(move || start(node))).map(|thread| thread.join().unwrap())
        });
        let all = nodes.each_ref().map(|node| node.address.as_str()).join(",");
        nodes.iter_mut().for_each(|node| node.address.clone_from(&all));
        nodes
    }

    /// One that is quick to restart, however much it has stored.
    pub fn restartable(name: &str) -> Self {
        // After a kill, a broker checks each partition's last segment and reads its coordinators' topics, which
        // are compacted up to their last segments. It also waits for its former session to end.
        let properties = "log.segment.bytes=1048576\noffsets.topic.segment.bytes=1048576\n\
             transaction.state.log.segment.bytes=1048576\nlog.flush.offset.checkpoint.interval.ms=5000\n\
             log.cleaner.backoff.ms=5000\nlog.cleaner.dedupe.buffer.size=16777216\n\
             broker.heartbeat.interval.ms=250\nbroker.session.timeout.ms=2000";
        // The JVM's optimising compiler costs more than it saves in so short a life.
        Self::launch(
            name,
            &[("BROKER_PROPERTIES", properties), ("BROKER_JAVA_OPTIONS", "-XX:TieredStopAtLevel=1")],
        )
    }

    pub fn start_with(name: &str, port: Option<u16>, properties: &str) -> Self {
        let port = port.map(|port| port.to_string()).unwrap_or_default();
        Self::launch(name, &[("BROKER_PORT", &port), ("BROKER_PROPERTIES", properties)])
    }

    fn launch(name: &str, variables: &[(&str, &str)]) -> Self {
        let folder =
            Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("broker-{name}-{}", std::process::id()));
        let mut keeper = Command::new("sh");
        keeper
            .args(["-c", r#"trap '' INT; read -r _; "$0" stop; rmdir "$BROKER_DIR""#])
            .arg(repository("tests/broker"))
            .env("BROKER_DIR", &folder);
        let _keeper =
            keeper.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        Self { address: script(&folder, "start", variables), folder, _keeper }
    }

    /// Makes later starts quicker. The first time, it takes as long as a few of them save.
    pub fn archive_classes(&self) {
        script(&self.folder, "archive", &[]);
    }

    pub fn restart(&self) {
        script(&self.folder, "restart", &[]);
    }

    pub fn kill(&self) {
        script(&self.folder, "kill", &[]);
    }

    pub fn config(&self) -> ClientConfig {
        let mut config = ClientConfig::new();
        config
            .set("bootstrap.servers", &self.address)
            .set("reconnect.backoff.max.ms", "500")
            .set("log_level", "0");
        config
    }

    pub fn admin(&self) -> AdminClient<DefaultClientContext> {
        self.config().create().unwrap()
    }

    pub fn create(&self, topic: &str, partitions: i32) {
        self.create_with(topic, partitions, &[]);
    }

    pub fn create_with(&self, topic: &str, partitions: i32, config: &[(&str, &str)]) {
        let topic = NewTopic::new(topic, partitions, TopicReplication::Fixed(-1));
        let topic = config.iter().fold(topic, |topic, (key, value)| topic.set(key, value));
        let options = AdminOptions::new().operation_timeout(Some(PATIENCE));
        block_on(self.admin().create_topics([&topic], &options)).unwrap().remove(0).unwrap();
    }

    pub fn producer(&self, codec: &str) -> ThreadedProducer<DefaultProducerContext> {
        let mut config = self.config();
        config
            .set("enable.idempotence", "true")
            .set("partitioner", "murmur2_random")
            .set("compression.type", codec)
            .create()
            .unwrap()
    }

    /// Reads a topic's committed records from its start.
    pub fn reader(&self, topic: &str) -> Reader {
        let mut config = self.config();
        let consumer: BaseConsumer = config
            .set("group.id", "test")
            .set("enable.auto.commit", "false")
            .set("isolation.level", "read_committed")
            .create()
            .unwrap();
        let partitions = eventually(topic, || {
            let metadata = consumer.fetch_metadata(None, PATIENCE).ok()?;
            metadata
                .topics()
                .iter()
                .find(|found| found.name() == topic)
                .map(|found| found.partitions().len())
                .filter(|&count| count > 0)
        });
        let mut list = TopicPartitionList::new();
        (0..partitions).for_each(|partition| {
            list.add_partition_offset(topic, partition as i32, Offset::Beginning).unwrap()
        });
        consumer.assign(&list).unwrap();
        Reader { consumer, records: Vec::new(), events: Vec::new() }
    }
}

pub struct Reader {
    consumer: BaseConsumer,
    pub records: Vec<OwnedMessage>,
    /// The records that are JSON.
    pub events: Vec<Value>,
}

impl Reader {
    pub fn poll(&mut self) {
        for message in
            std::iter::from_fn(|| self.consumer.poll(Duration::from_millis(100))).flatten().take(100_000)
        {
            self.events.extend(serde_json::from_slice::<Value>(message.payload().unwrap_or_default()));
            self.records.push(message.detach());
        }
    }

    #[track_caller]
    pub fn until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) -> &Self {
        eventually(what, || {
            self.poll();
            holds(self).then_some(())
        });
        self
    }
}

/// An input topic, an output topic and a group, all named after a test.
pub struct Pipeline<'a> {
    pub broker: &'a Broker,
    pub name: &'a str,
    pub input: String,
    pub partitions: i32,
    pub folder: Folder,
    pub producer: ThreadedProducer<DefaultProducerContext>,
}

impl<'a> Pipeline<'a> {
    pub fn new(name: &'a str, partitions: i32) -> Self {
        Self::on(&SHARED, name, partitions)
    }

    pub fn on(broker: &'a Broker, name: &'a str, partitions: i32) -> Self {
        broker.create(&format!("{name}-in"), partitions);
        Self::existing(broker, name, partitions)
    }

    /// For an input topic that the test has made itself.
    pub fn existing(broker: &'a Broker, name: &'a str, partitions: i32) -> Self {
        let input = format!("{name}-in");
        Self { broker, name, input, partitions, folder: Folder::new(), producer: broker.producer("none") }
    }

    pub fn monitor(&self, flags: &str) -> Running {
        let (address, name) = (&self.broker.address, self.name);
        self.folder.start(&format!(
            "run --brokers {address} --input-topic {name}-in --output-topic {name}-out --group {name} --session-timeout 3s \
             --threads 1 --listen 127.0.0.1:0 --max-speed 15m/s {flags}"
        ))
    }

    pub fn reader(&self, suffix: &str) -> Reader {
        self.broker.reader(&format!("{}-{suffix}", self.name))
    }

    /// Without a partition, it is keyed by id.
    pub fn queue(&self, fix: &Value, partition: Option<i32>) {
        let (key, payload) = (partition.is_none().then(|| fix["id"].as_str().unwrap()), fix.to_string());
        let record = BaseRecord { key, partition, payload: Some(&payload), ..BaseRecord::to(&self.input) };
        self.producer.send(record).unwrap();
    }

    pub fn send(&self, fixes: &[Value]) {
        fixes.iter().for_each(|fix| self.queue(fix, None));
        self.flush();
    }

    pub fn flush(&self) {
        self.producer.flush(PATIENCE).unwrap();
    }

    /// Moves every partition's time on, with more new objects than any test has, far from everything.
    pub fn advance(&self, second: i64) {
        self.advance_with(400, second);
    }

    /// The same, with so many new objects in each partition.
    pub fn advance_with(&self, objects: i32, second: i64) {
        for number in 0..objects * self.partitions {
            self.queue(&fix(&format!("clock-{number}x"), second, -1e6), Some(number % self.partitions));
        }
        self.flush();
    }
}
