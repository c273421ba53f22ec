//! Every setting, once. Flags, variables, the config file's keys and `--help` all come from here.

use Command::{Check, Demo, Learn, Run, Scan, Send, Simulate, View, Who};
use Kind::{Many, One, Secret, Switch};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Demo,
    Run,
    Scan,
    View,
    Check,
    Who,
    Learn,
    Send,
    Simulate,
}

impl Command {
    pub const ALL: [Self; 9] = [Demo, Run, Scan, View, Check, Who, Learn, Send, Simulate];

    pub fn name(self) -> &'static str {
        ["demo", "run", "scan", "view", "check", "who", "learn", "send", "simulate"][self as usize]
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

const MATCHING: &[Command] = &[Demo, Run, Scan, View, Check, Send];
const DURATION: Kind = One("DURATION");
const NUMBER: Kind = One("N");
const FILE: Kind = One("FILE");
const FIELD: Kind = One("NAME");

#[rustfmt::skip]
pub const SECTIONS: &[Section] = &[
    Section { heading: "Model", commands: &[Demo, Run, Scan, View, Check, Who, Learn, Send], settings: &[
        set("max-speed", One("SPEED"), "", "The speed limit, such as 15m/s, 30kn or 90km/h. It is needed unless each fix has its own. If it is too low, real meetings are missed"),
        set("accuracy", One("DISTANCE"), "10m", "The error radius of a fix that has none of its own"),
        set("max-gap", DURATION, "6h", "The longest silence to examine. Whom an object met in a longer one is unknown"),
        set("detail", DURATION, "", "Match a silence longer than this against thinned tracks, so that a long --max-gap needs little memory. The default is --max-gap, which thins nothing"),
        set("merge-gap", DURATION, "5m", "Join a pair's possible meetings into one encounter if they are at most this far apart"),
        set("lateness", DURATION, "1h", "How far behind the feed a fix may be and still be accepted. Encounters close this much later"),
        set("planar", Switch, "", "Read positions as x and y in metres, instead of latitude and longitude"),
    ] },
    Section { heading: "Rule", commands: MATCHING, settings: &[
        set("within", One("DISTANCE"), "100m", "The meeting distance, such as 500m or 1nmi"),
        set("watch", Many("ID_OR_GLOB"), "*", "The objects to watch; repeatable. A leading ! leaves objects out. Pass '' to watch nobody until the watch list adds some"),
        set("counterparts", Many("ID_OR_GLOB"), "*", "The objects that the watched ones are matched against; repeatable"),
        set("min-duration", DURATION, "0s", "Leave out encounters that are shorter than this"),
        set("min-grade", One("GRADE"), "possible", "Leave out encounters below this grade: possible, likely or certain"),
        set("min-score", One("SCORE"), "0", "Leave out encounters below this score, from 0 to 1"),
        set("min-priority", One("PRIORITY"), "0", "Leave out encounters below this priority, from 0 to 1"),
        set("min-together", DURATION, "0s", "Leave out encounters in which the two were probably together for less than this"),
        set("slower-than", One("SPEED"), "", "Count as time together only the time in which both were slower than this, such as 2kn"),
        set("min-silence", DURATION, "0s", "Leave out encounters unless one of the two objects went unheard for this long"),
        set("exclude-zones", Many("FILE"), "", "A GeoJSON file of polygons. Leave out encounters that can only have happened inside them"),
        set("places", Many("FILE"), "", "A GeoJSON file of named points, lines and polygons. Match the watched objects against these, and not against other objects"),
        set("delay", DURATION, "0s", "Also match an object that came to where the other had been up to this much earlier"),
    ] },
    Section { heading: "Silences", commands: &[Demo, Run, Scan, View], settings: &[
        set("silence-after", DURATION, "", "Report a watched object that goes unheard for this long, and whom it could be meeting"),
    ] },
    Section { heading: "Habits", commands: &[Run, Scan, View, Check], settings: &[
        set("habits", FILE, "", "A file from alibi learn. Meetings in silences are then scored by where objects went before"),
    ] },
    Section { heading: "Habits", commands: &[Learn], settings: &[
        set("into", FILE, "", "The file to write the habits to"),
        set("berths-into", FILE, "", "Also write the berths and anchorages to this new file, as GeoJSON for --exclude-zones"),
        set("within", One("DISTANCE"), "100m", "The meeting distance with which the habits are tested"),
    ] },
    Section { heading: "Output", commands: &[Scan], settings: &[
        set("list", One("WHAT"), "", "encounters or silences. The default is silences with --silence-after, and otherwise encounters"),
        set("output", One("FORMAT"), "table", "table, jsonl, csv, geojson or parquet"),
        set("sort", One("ORDER"), "", "start, score or priority. Without it, encounters are printed in batches of up to a million, each in order of start"),
        set("top", NUMBER, "", "Keep only the first N encounters, which are the best by score unless --sort says otherwise. Silences go by priority"),
        set("evidence", One("DIRECTORY"), "", "Write ID.svg and ID.geojson into this directory for each encounter that is listed"),
    ] },
    Section { heading: "Output", commands: &[View], settings: &[
        set("top", NUMBER, "", "Keep only the first N encounters, which are the best by score unless --sort says otherwise"),
        set("sort", One("ORDER"), "", "The order for --top: start, score or priority"),
    ] },
    Section { heading: "Question", commands: &[Who], settings: &[
        set("near", One("LAT,LON"), "", "The point to ask about. With --planar it is X,Y"),
        set("place", Many("FILE"), "", "A GeoJSON file of the points, lines and polygons to ask about"),
        set("within", One("DISTANCE"), "100m", "How near counts as being there"),
    ] },
    Section { heading: "Question", commands: &[Check, Who], settings: &[
        set("from", One("TIME"), "", "The start of the time to ask about. The default is the first fix of the objects asked about"),
        set("to", One("TIME"), "", "The end of the time to ask about. The default is their last fix"),
        set("at", One("TIME"), "", "Ask about one moment, instead of --from and --to"),
    ] },
    Section { heading: "Question", commands: &[Check], settings: &[
        set("with", Many("ID"), "", "A further object; repeatable. Ask whether all could have been within half the distance of one point"),
        set("output", One("FORMAT"), "text", "text or json for the verdict; geojson or svg for its evidence"),
    ] },
    Section { heading: "Output", commands: &[Who], settings: &[
        set("output", One("FORMAT"), "table", "table, jsonl, csv or geojson"),
        set("evidence", One("DIRECTORY"), "", "Write OBJECT.svg and OBJECT.geojson into this directory for each object that could have been there"),
    ] },
    Section { heading: "Simulation", commands: &[Simulate, Demo], settings: &[
        set("objects", NUMBER, "200", "How many vessels to simulate, besides those that are made to meet"),
        set("meetings", NUMBER, "", "How many meetings to plant. The default is one for every two hours"),
        set("duration", DURATION, "6h", "How long the feed lasts"),
        set("start", One("TIME"), "2025-01-01T00:00:00Z", "When the feed starts, as a time or 'now'"),
        set("seed", NUMBER, "1", "The same seed gives the same feed"),
    ] },
    Section { heading: "Output", commands: &[Send, Simulate, Demo], settings: &[
        set("speed", One("FACTOR"), "max", "How fast to play the feed: 1x is real time, 60x is an hour a minute, and max is as fast as possible"),
    ] },
    Section { heading: "Output", commands: &[Run, Send, Simulate], settings: &[
        set("output-format", One("FORMAT"), "json", "json or protobuf. With --schema-registry, run registers the schema of its protobuf, and can write avro. simulate can write csv to stdout"),
    ] },
    Section { heading: "Kafka", commands: &[Run, Send, Simulate], settings: &[
        set("brokers", Many("HOST:PORT"), "", "Kafka's bootstrap servers"),
        set("input-topic", One("TOPIC"), "fixes", "The topic of fixes"),
        set("partitioner", One("HASH"), "murmur2", "The hash that assigns ids to partitions: murmur2 as in the Java client, or crc32 as in librdkafka"),
        set("replication-factor", NUMBER, "", "The number of replicas for topics that alibi creates. The default is the broker's"),
    ] },
    Section { heading: "Kafka", commands: &[Send, Simulate], settings: &[
        set("partitions", NUMBER, "4", "The number of partitions for the input topic, if it has to be created"),
    ] },
    Section { heading: "Kafka", commands: &[Run], settings: &[
        set("output-topic", One("TOPIC"), "encounters", "The topic of events"),
        set("silence-topic", One("TOPIC"), "silences", "The topic of silence events. It is used only with --silence-after"),
        set("output-key", One("KEY"), "pair", "What an event's key identifies: pair, or encounter if the output topic or the silence topic is compacted"),
        set("group", One("NAME"), "alibi", "The consumer group, which also names the internal topics"),
        set("share-by", One("WAY"), "", "How a new group shares the pairs among its partitions: id or place. The default is place if a rule watches everything"),
        set("cell-size", One("DISTANCE"), "200km", "The side of the cells by which a new group shares its work by place"),
        set("dead-letter-topic", One("TOPIC"), "", "The topic for dropped records. The default is GROUP-dead-letter"),
        set("instance-id", One("NAME"), "", "A name that is unique in the group. If it stays the same across restarts, recovery is quicker. The default is random"),
        set("start-from", One("END"), "earliest", "Where in the input a new group starts: earliest or latest"),
        set("idle-timeout", DURATION, "15s", "A partition whose time stands still for this long no longer holds the others back"),
        set("session-timeout", DURATION, "10s", "How long the group waits for a silent instance"),
        set("on-settings-change", One("ACTION"), "stop", "What to do if the stored state was built with other settings: stop or apply"),
        set("on-expired-input", One("ACTION"), "stop", "What to do if input that a restart needs is gone: stop or skip"),
        set("rewind-to", One("TIME"), "", "Take event time back to this time, and match the fixes that were dropped as late. Each value acts only once"),
    ] },
    Section { heading: "Kafka security", commands: &[Run, Send, Simulate], settings: &[
        set("security-protocol", One("PROTOCOL"), "", "plaintext, ssl, sasl_plaintext or sasl_ssl. By default it follows from the other security settings"),
        set("sasl-mechanism", One("NAME"), "", "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER. The default is PLAIN, or OAUTHBEARER with a token URL"),
        set("sasl-username", One("NAME"), "", "The SASL user"),
        set("sasl-password", Secret, "", ""),
        set("sasl-password-file", FILE, "", "A file that holds the SASL password. You can set ALIBI_SASL_PASSWORD instead"),
        set("oauth-token-url", One("URL"), "", "The endpoint that gives tokens for OAUTHBEARER, by the client credentials grant"),
        set("oauth-client-id", One("NAME"), "", "The client that asks for them"),
        set("oauth-client-secret", Secret, "", ""),
        set("oauth-client-secret-file", FILE, "", "A file that holds the client's secret. You can set ALIBI_OAUTH_CLIENT_SECRET instead"),
        set("oauth-scope", One("SCOPE"), "", "The scope to ask for"),
        set("oauth-ca-file", FILE, "", "The certificates to trust for that endpoint, in PEM. The default is the system's"),
        set("ssl-ca-file", FILE, "", "The certificates to trust, in PEM. The default is the system's"),
        set("ssl-cert-file", FILE, "", "The client's certificate, in PEM"),
        set("ssl-key-file", FILE, "", "The client's key, in PEM"),
        set("kafka-option", Many("KEY=VALUE"), "", "A librdkafka option; repeatable. VALUE may be file:PATH or env:NAME"),
    ] },
    Section { heading: "Publishing", commands: &[Run, Demo], settings: &[
        set("commit-interval", DURATION, "100ms", "How often events are published"),
        set("update-interval", DURATION, "5s", "How often to publish an update for an encounter that simply continues"),
    ] },
    Section { heading: "Publishing", commands: &[Run], settings: &[
        set("webhook-url", One("URL"), "", "Also post each event to this URL"),
        set("webhook-secret", Secret, "", ""),
        set("webhook-secret-file", FILE, "", "A file that holds the key for signing the posts. You can set ALIBI_WEBHOOK_SECRET instead"),
        set("webhook-events", Many("TYPE"), "", "Post only these types: opened, updated, closed, retracted, silent, suspect, heard or lost. first is an opened event that follows no other"),
    ] },
    Section { heading: "HTTP", commands: &[Run, Demo, View], settings: &[
        set("listen", One("ADDR"), "", "Serve the page, the API, health and metrics on this address, such as 127.0.0.1:8080"),
        set("token", Secret, "", ""),
        set("token-file", FILE, "", "A file that holds the token for the API and the page, which they need on any address but loopback. You can set ALIBI_TOKEN instead"),
        set("tile-url", One("URL"), "", "The URL of map tiles for the page's backdrop, with {z}, {x} and {y}"),
        set("tile-credit", One("TEXT"), "", "The attribution to show with the map tiles"),
        set("backdrop", FILE, "", "A GeoJSON file of points, lines and polygons to draw under the map, such as a coast"),
        set("names", FILE, "", "A CSV file with a column of ids and a column of names, which the page shows"),
        set("marks", FILE, "", "The file that keeps the marks on encounters. For view, the default is FILE.marks.json beside the first input. With --brokers, marks go to a topic instead"),
    ] },
    Section { heading: "HTTP", commands: &[Run, View], settings: &[
        set("name-field", FIELD, "", "The column or JSON path of an object's name in the feed. By default it is one such as VesselName, ShipName or name"),
    ] },
    Section { heading: "Input", commands: &[Run, Scan, View, Check, Who, Learn, Send], settings: &[
        set("input-format", One("FORMAT"), "auto", "auto, csv, json, geojson, protobuf, nmea, gtfs-rt, gpx, avro or parquet"),
        set("id-field", FIELD, "", "The id's column or JSON path; or @key, @header:NAME or @file"),
        set("time-field", FIELD, "", "The time's column or JSON path; or @timestamp, @key or @header:NAME"),
        set("lat-field", FIELD, "", "The column or JSON path of the latitude, or of x"),
        set("lon-field", FIELD, "", "The column or JSON path of the longitude, or of y"),
        set("accuracy-field", FIELD, "", "The column or JSON path of the error radius, in metres"),
        set("max-speed-field", FIELD, "", "The column or JSON path of a fix's own speed limit, in m/s"),
        set("csv-header", One("LINE"), "", "The header for CSV that has none, such as id,time,lat,lon"),
        set("timezone", One("ZONE"), "", "The zone of times that name none, such as Europe/Berlin or +02:00. Without it they are in UTC, unless their column says that they are local"),
        set("date-order", One("ORDER"), "", "How to read dates such as 01/02/2024 or 24/06/15: dmy, mdy or ymd"),
        set("degree-unit", One("UNIT"), "auto", "The unit of coordinates that are whole numbers: e5, e6, e7 or semicircles"),
        set("encoding", One("NAME"), "", "The code page of text that is not Unicode, such as windows-1250"),
        set("proto-file", FILE, "", "A .proto file for protobuf of your own, whose fields are then found by name"),
        set("proto-message", FIELD, "", "The message in that file. The default is its first"),
        set("max-record-size", One("SIZE"), "4MiB", "Drop records that are larger than this"),
    ] },
    Section { heading: "Schema registry", commands: &[Run], settings: &[
        set("schema-registry", One("URL"), "", "The registry that has the schemas of Confluent-framed Avro and protobuf"),
        set("schema-registry-username", One("NAME"), "", "The user for basic authentication"),
        set("schema-registry-password", Secret, "", ""),
        set("schema-registry-password-file", FILE, "", "A file that holds that user's password. You can set ALIBI_SCHEMA_REGISTRY_PASSWORD instead"),
        set("schema-registry-token", Secret, "", ""),
        set("schema-registry-token-file", FILE, "", "A file that holds a bearer token. You can set ALIBI_SCHEMA_REGISTRY_TOKEN instead"),
        set("schema-registry-ca-file", FILE, "", "The certificates to trust for it, in PEM. The default is the system's"),
    ] },
    Section { heading: "Resources", commands: &[Run, Scan, View, Learn], settings: &[
        set("threads", NUMBER, "", "How many workers to run. The default is one for each core"),
        set("max-objects", NUMBER, "10000000", "The most objects that a partition holds"),
        set("max-beads", NUMBER, "200000000", "The most beads that a partition keeps"),
        set("max-open-encounters", NUMBER, "5000000", "The most encounters that a partition has open"),
        set("max-contacts", NUMBER, "100000000", "The most unsettled contacts that a partition holds. A run of them counts as one"),
    ] },
    Section { heading: "General", commands: &Command::ALL, settings: &[
        set("config", FILE, "", "A TOML file whose keys are these flags' names"),
        set("log-format", One("FORMAT"), "text", "text or json"),
        set("log-level", One("LEVEL"), "info", "off, error, warn, info or debug"),
    ] },
];
