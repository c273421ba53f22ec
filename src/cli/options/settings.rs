//! Every setting, once. Flags, variables, the config file's keys and `--help` all come from here.

use Command::{Check, Demo, Run, Scan, Send, Simulate};
use Kind::{Many, One, Secret, Switch};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Demo,
    Run,
    Scan,
    Check,
    Send,
    Simulate,
}

impl Command {
    pub const ALL: [Self; 6] = [Demo, Run, Scan, Check, Send, Simulate];

    pub fn name(self) -> &'static str {
        ["demo", "run", "scan", "check", "send", "simulate"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Switch,
    /// With the value's name in `--help`.
    One(&'static str),
    Many(&'static str),
    /// It has no flag, because anyone on the machine can see a process's arguments.
    Secret,
}

#[derive(Debug)]
pub struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    /// Empty if there is none.
    pub default: &'static str,
    pub help: &'static str,
}

#[derive(Debug)]
pub struct Section {
    pub heading: &'static str,
    pub commands: &'static [Command],
    pub settings: &'static [Setting],
}

const fn set(key: &'static str, kind: Kind, default: &'static str, help: &'static str) -> Setting {
    Setting { key, kind, default, help }
}

pub fn all() -> impl Iterator<Item = &'static Setting> {
    SECTIONS.iter().flat_map(|section| section.settings)
}

/// What a table under `[rules]` can set, and one under `[groups]` beside its `members`.
pub const RULE: &[Setting] = SECTIONS[1].settings;
pub const GROUP: &[Setting] = &[
    set("members", Many("ID"), "", ""),
    set("max-speed", One("SPEED"), "", ""),
    set("accuracy", One("DISTANCE"), "", ""),
];

const MATCHING: &[Command] = &[Demo, Run, Scan, Check, Send];
const DURATION: Kind = One("DURATION");
const NUMBER: Kind = One("N");
const FILE: Kind = One("FILE");
const FIELD: Kind = One("NAME");

#[rustfmt::skip]
pub const SECTIONS: &[Section] = &[
    Section { heading: "Model", commands: MATCHING, settings: &[
        set("max-speed", One("SPEED"), "", "The speed limit, such as 15m/s, 30kn or 90km/h. Needed unless each fix has its own; too low a limit gives false alibis"),
        set("accuracy", One("DISTANCE"), "10m", "The error radius of a fix that has none of its own"),
        set("max-gap", DURATION, "6h", "The longest silence that a bead spans; a longer one is a coverage gap"),
        set("merge-gap", DURATION, "5m", "Contacts this close in time are one encounter"),
        set("lateness", DURATION, "1h", "How late a fix may come; encounters close this much later"),
        set("planar", Switch, "", "Positions are x and y in metres"),
    ] },
    Section { heading: "Rule", commands: MATCHING, settings: &[
        set("within", One("DISTANCE"), "100m", "The meeting distance, such as 500m or 1nmi"),
        set("watch", Many("ID_OR_GLOB"), "*", "The objects to watch; repeatable. A leading ! leaves objects out. '' is none, until the watch list adds some"),
        set("counterparts", Many("ID_OR_GLOB"), "*", "Whom they are matched against; repeatable"),
        set("min-duration", DURATION, "0s", "Leave out shorter encounters"),
        set("min-grade", One("GRADE"), "possible", "Leave out lower grades: possible, likely, certain"),
        set("min-score", One("SCORE"), "0", "Leave out lower scores, from 0 to 1"),
        set("min-silence", DURATION, "0s", "Only encounters in which one of the two went unheard for this long"),
        set("exclude-zones", Many("FILE"), "", "GeoJSON polygons; leave out encounters that can only have happened inside them"),
    ] },
    Section { heading: "Output", commands: &[Scan], settings: &[
        set("output", One("FORMAT"), "table", "table, jsonl, csv or geojson"),
        set("sort", One("ORDER"), "", "start or score. Without it, encounters are printed in batches of up to a million, each in order of start"),
        set("top", NUMBER, "", "Keep only the first N, by score unless --sort says otherwise"),
        set("evidence", One("DIRECTORY"), "", "Write ID.svg and ID.geojson there for each encounter listed"),
    ] },
    Section { heading: "Question", commands: &[Check], settings: &[
        set("from", One("TIME"), "", "The start; without it, the first fix of either object"),
        set("to", One("TIME"), "", "The end; without it, the last fix of either object"),
        set("at", One("TIME"), "", "One moment, in place of --from and --to"),
        set("output", One("FORMAT"), "text", "text or json for the verdict; geojson or svg for its evidence"),
    ] },
    Section { heading: "Simulation", commands: &[Simulate, Demo], settings: &[
        set("objects", NUMBER, "200", "How many vessels, beside those that are made to meet"),
        set("meetings", NUMBER, "", "How many meetings to plant; without it, one for every two hours"),
        set("duration", DURATION, "6h", "How long the feed lasts"),
        set("start", One("TIME"), "2025-01-01T00:00:00Z", "When it starts; 'now' is allowed"),
        set("seed", NUMBER, "1", "The same seed gives the same feed"),
    ] },
    Section { heading: "Output", commands: &[Send, Simulate, Demo], settings: &[
        set("speed", One("FACTOR"), "max", "The pace: 1x is real time, 60x an hour a minute, max flat out"),
    ] },
    Section { heading: "Output", commands: &[Run, Send, Simulate], settings: &[
        set("output-format", One("FORMAT"), "json", "json or protobuf; simulate can also write csv to stdout"),
    ] },
    Section { heading: "Kafka", commands: &[Run, Send, Simulate], settings: &[
        set("brokers", Many("HOST:PORT"), "", "Kafka's bootstrap servers"),
        set("input-topic", One("TOPIC"), "fixes", "The topic of fixes"),
        set("partitioner", One("HASH"), "murmur2", "How fixes are spread by id: murmur2 as in Java, or crc32 as in librdkafka"),
        set("replication-factor", NUMBER, "", "For topics that are created; without it, the broker's default"),
    ] },
    Section { heading: "Kafka", commands: &[Send, Simulate], settings: &[
        set("partitions", NUMBER, "4", "For the topic, if it has to be created"),
    ] },
    Section { heading: "Kafka", commands: &[Run], settings: &[
        set("output-topic", One("TOPIC"), "encounters", "The topic of events"),
        set("output-key", One("KEY"), "pair", "What an event's key names: pair, or encounter if the output topic is compacted"),
        set("group", One("NAME"), "alibi", "The consumer group, which also names the internal topics"),
        set("dead-letter-topic", One("TOPIC"), "", "For dropped records; without it, GROUP-dead-letter"),
        set("instance-id", One("NAME"), "", "Unique in the group and the same over restarts, for quicker recovery; without it, random"),
        set("start-from", One("END"), "earliest", "Where a new group starts: earliest or latest"),
        set("idle-timeout", DURATION, "15s", "A partition whose time stands still for this long no longer holds the others back"),
        set("session-timeout", DURATION, "10s", "How long the group waits for a silent instance"),
        set("on-settings-change", One("ACTION"), "stop", "If the state was built under other settings: stop or apply"),
        set("on-expired-input", One("ACTION"), "stop", "If input that a restart needs is gone: stop or skip"),
        set("rewind-to", One("TIME"), "", "Take a wrong event time back to when it went wrong, and match the late fixes after all; acts once"),
    ] },
    Section { heading: "Kafka security", commands: &[Run, Send, Simulate], settings: &[
        set("security-protocol", One("PROTOCOL"), "", "plaintext, ssl, sasl_plaintext or sasl_ssl; without it, the flags below decide"),
        set("sasl-mechanism", One("NAME"), "PLAIN", "PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512"),
        set("sasl-username", One("NAME"), "", "The SASL user"),
        set("sasl-password", Secret, "", ""),
        set("sasl-password-file", FILE, "", "Holds the SASL password; or set ALIBI_SASL_PASSWORD"),
        set("ssl-ca-file", FILE, "", "The certificates to trust, in PEM; without it, the system's"),
        set("ssl-cert-file", FILE, "", "The client's certificate, in PEM"),
        set("ssl-key-file", FILE, "", "The client's key, in PEM"),
        set("kafka-option", Many("KEY=VALUE"), "", "A librdkafka option; repeatable. VALUE may be file:PATH or env:NAME"),
    ] },
    Section { heading: "Publishing", commands: &[Run, Demo], settings: &[
        set("commit-interval", DURATION, "100ms", "How often news is published"),
        set("update-interval", DURATION, "5s", "How often an encounter that merely goes on is updated"),
    ] },
    Section { heading: "Publishing", commands: &[Run], settings: &[
        set("webhook-url", One("URL"), "", "Also post each event there"),
        set("webhook-secret", Secret, "", ""),
        set("webhook-secret-file", FILE, "", "Holds the key that signs the posts; or set ALIBI_WEBHOOK_SECRET"),
        set("webhook-events", Many("TYPE"), "", "Post only these types: opened, updated, closed, retracted"),
    ] },
    Section { heading: "HTTP", commands: &[Run, Demo], settings: &[
        set("listen", One("ADDR"), "", "Serve the page, the API, health and metrics, such as on 127.0.0.1:8080"),
        set("token", Secret, "", ""),
        set("token-file", FILE, "", "Holds the token that the API and the page need off loopback; or set ALIBI_TOKEN"),
        set("tile-url", One("URL"), "", "Map tiles for the page's backdrop, with {z}, {x} and {y}"),
        set("tile-credit", One("TEXT"), "", "The attribution to show with them"),
    ] },
    Section { heading: "Input", commands: &[Run, Scan, Check, Send], settings: &[
        set("input-format", One("FORMAT"), "auto", "auto, csv, json, geojson, protobuf, nmea, gtfs-rt or gpx"),
        set("id-field", FIELD, "", "The id's column or JSON path; or @key, @header:NAME or @file"),
        set("time-field", FIELD, "", "The time's column or JSON path; or @timestamp, @key or @header:NAME"),
        set("lat-field", FIELD, "", "The same for the latitude, or x"),
        set("lon-field", FIELD, "", "The same for the longitude, or y"),
        set("accuracy-field", FIELD, "", "The same for the error radius, in metres"),
        set("max-speed-field", FIELD, "", "The same for a fix's own speed limit, in m/s"),
        set("csv-header", One("LINE"), "", "The header for CSV that has none, such as id,time,lat,lon"),
        set("timezone", One("ZONE"), "UTC", "For times that name none, such as Europe/Berlin or +02:00"),
        set("date-order", One("ORDER"), "", "dmy, mdy or ymd, for dates such as 01/02/2024 or 24/06/15"),
        set("degree-unit", One("UNIT"), "auto", "For degrees as whole numbers: e5, e6, e7 or semicircles"),
        set("encoding", One("NAME"), "", "The code page of text that is not Unicode, such as windows-1250"),
        set("max-record-size", One("SIZE"), "4MiB", "Larger records are dropped"),
    ] },
    Section { heading: "Resources", commands: &[Run, Scan], settings: &[
        set("threads", NUMBER, "", "How many workers; without it, one for each core"),
        set("max-objects", NUMBER, "10000000", "The most objects that a partition holds"),
        set("max-beads", NUMBER, "200000000", "The most beads that a partition keeps"),
        set("max-open-encounters", NUMBER, "5000000", "The most encounters that a partition has open"),
        set("max-contacts", NUMBER, "100000000", "The most unsettled contacts that a partition holds"),
    ] },
    Section { heading: "General", commands: &Command::ALL, settings: &[
        set("config", FILE, "", "A TOML file whose keys are these flags' names"),
        set("log-format", One("FORMAT"), "text", "text or json"),
        set("log-level", One("LEVEL"), "info", "off, error, warn, info or debug"),
    ] },
];
