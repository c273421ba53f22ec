//! What `--help` says beside the flags.

use super::settings::Command;

pub const ABOUT: &str =
    "Finds every meeting that moving objects could have had between their position reports";

pub const OVERVIEW: &str = "\
Examples:
  alibi demo
  alibi scan ais.csv --max-speed 30kn --within 500m --sort priority --top 20
  alibi view ais.csv --max-speed 30kn --within 500m
  alibi check 367000140 367776270 ais.csv --max-speed 30kn
  alibi who ais.csv --max-speed 30kn --near 54.5,10.5
  alibi run --brokers localhost:9092 --max-speed 30kn --watch '36700*'

Every flag is also a key in the --config file and a variable: --max-speed, max-speed,
ALIBI_MAX_SPEED. Flags beat variables, which beat the file.";

/// A command's purpose, and its examples.
pub fn of(command: Command) -> (&'static str, &'static str) {
    match command {
        Command::Demo => (
            "Run the whole monitor on a simulated harbour, with its page",
            "Examples:
  alibi demo                           until Ctrl-C
  alibi demo --duration 2h --speed max  show one planted meeting and exit",
        ),
        Command::Run => (
            "Monitor a live feed: Kafka to Kafka, or stdin to stdout",
            "Examples:
  alibi run --brokers localhost:9092 --input-topic fixes --output-topic encounters --max-speed 30kn
  alibi run --config transfers.toml --listen 127.0.0.1:8080
  alibi simulate | alibi run --max-speed 15m/s --watch 'dark-*'

A fix:
  {\"id\": \"367000140\", \"time\": \"2020-06-30T00:00:00Z\", \"lat\": 40.64409, \"lon\": -74.07157}

Read the output topic with isolation.level=read_committed.",
        ),
        Command::Scan => (
            "List the encounters in files, whose rows may be in any order",
            "Examples:
  alibi scan AIS_2024_01_01.zip --max-speed 30kn --within 500m --min-duration 2h --min-silence 30m
  alibi scan birds.csv.gz --max-speed 25m/s --sort score --top 10 --evidence pictures/
  alibi scan vans.csv --max-speed 130km/h --id-field plate --timezone Europe/Berlin --output csv",
        ),
        Command::View => (
            "Show the encounters in files on the page, with their evidence",
            "Examples:
  alibi view ais.csv --max-speed 30kn --within 500m
  alibi view ais.csv --max-speed 30kn --silence-after 2h --names ships.csv --backdrop coast.geojson

The page is at 127.0.0.1:8080, or at a free port if that is taken, until Ctrl-C.",
        ),
        Command::Check => (
            "Ask whether objects could have met: possible, alibi or unknown",
            "Examples:
  alibi check 367000140 367776270 ais.csv --max-speed 30kn
  alibi check van-1 van-2 vans.csv --max-speed 130km/h --from 2024-05-01T08:00Z --to 2024-05-01T09:00Z
  alibi check van-1 van-2 vans.csv --max-speed 130km/h --at 2024-05-01T08:30Z --output svg > why.svg
  alibi check van-1 van-2 vans.csv --max-speed 130km/h --with van-3
  alibi check van-1 van-2 vans.csv --max-speed 130km/h --delay 2h",
        ),
        Command::Who => (
            "Ask who could have been at a place, and who could not",
            "Examples:
  alibi who ais.csv --max-speed 30kn --near 54.5,10.5 --from 2024-06-15T10:00Z --to 2024-06-15T12:00Z
  alibi who ais.csv --max-speed 30kn --place cable.geojson --within 200m --evidence pictures/",
        ),
        Command::Learn => (
            "Learn where objects usually go, so that --habits can rank the meetings in their silences",
            "Examples:
  alibi learn last-month/*.csv --into harbour.habits
  alibi scan today.csv --max-speed 30kn --habits harbour.habits --top 20

It also suggests speed limits, and tests the habits on the last third of the fixes.
The file holds ids and tracks, which are personal data.",
        ),
        Command::Send => (
            "Play files into a Kafka topic, in order of time",
            "Examples:
  alibi send ais.csv --brokers localhost:9092 --topic fixes --partitions 4
  alibi send ais.csv --brokers localhost:9092 --output-format protobuf --speed 60x",
        ),
        Command::Simulate => (
            "Write a seeded synthetic feed with planted meetings; its speed limit is 15m/s",
            "Examples:
  alibi simulate --objects 1000 --duration 12h --output-format csv > harbour.csv
  alibi simulate --brokers localhost:9092 --start now --speed 1x --duration 30d",
        ),
    }
}
