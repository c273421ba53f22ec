//! The binary, from outside.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::feeds::{MINUTES, ONE_PERCENT};
use crate::{medians, timed};

pub fn alibi(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_alibi"));
    command.args(line.split_whitespace()).stderr(Stdio::null());
    command
}

/// `alibi run`, which ends when this is dropped.
pub struct Monitor {
    child: Child,
    address: String,
}

impl Monitor {
    pub fn start(flags: &str) -> Self {
        Self::watching(ONE_PERCENT, flags)
    }

    pub fn watching(pattern: &str, flags: &str) -> Self {
        let mut command =
            alibi(&format!("run --max-speed 15m/s --watch {pattern} --listen 127.0.0.1:0 {flags}"));
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
        let address = log.find_map(|line| Some(line.split_once("http://")?.1.to_owned())).unwrap();
        std::thread::spawn(move || {
            log.filter(|line| !line.contains(" INFO ")).take(20).for_each(|line| eprintln!("{line}"))
        });
        Self { child, address }
    }

    pub fn metric(&self, name: &str) -> f64 {
        let (mut stream, mut text) = (TcpStream::connect(&self.address).unwrap(), String::new());
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut text).unwrap();
        text.lines().filter_map(|line| line.strip_prefix(name)?.rsplit(' ').next()?.parse::<f64>().ok()).sum()
    }

    pub fn wait_until(&self, name: &str, least: f64) {
        while self.metric(name) < least {
            std::thread::sleep(Duration::from_millis(25));
        }
    }

    /// Resident bytes, as Linux reports them.
    pub fn memory(&self) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        1024.0
            * status
                .lines()
                .find_map(|line| {
                    line.strip_prefix("VmRSS:")?.trim_end_matches("kB").trim().parse::<f64>().ok()
                })
                .unwrap()
    }

    /// The processor time that it has used, in seconds.
    pub fn cpu(&self) -> f64 {
        ticks(self.child.id(), 11)
    }

    /// Writes a simulated feed to its stdin, and calls `between` after each tenth.
    fn play(&mut self, flags: &str, mut between: impl FnMut(&Self)) {
        let feed = alibi(&format!("simulate --output-format protobuf {flags}")).output().unwrap().stdout;
        for tenth in feed.chunks(feed.len().div_ceil(10)) {
            self.child.stdin.as_mut().unwrap().write_all(tenth).unwrap();
            std::thread::sleep(Duration::from_millis(300));
            between(self);
        }
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}

/// The sum of a process's user and system time, which stand in its `stat` from a field on. Linux counts hundredths.
fn ticks(process: u32, field: usize) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    stat.rsplit(") ")
        .next()
        .unwrap()
        .split(' ')
        .skip(field)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap() / 100.0)
        .sum()
}

pub fn stdin() {
    let [Ok(week), Ok(earlier)] = ["WEEK", "EARLIER"].map(std::env::var) else {
        return println!("  not run: set WEEK and EARLIER");
    };
    let text = std::fs::read_to_string(week).unwrap();
    let mut rows: Vec<Vec<&str>> = text.lines().skip(1).map(|line| line.split(',').collect()).collect();
    rows.sort_by_key(|row| row[1]);
    let line = |row: &Vec<&str>| {
        format!("{{\"id\":\"{}\",\"time\":\"{}\",\"lat\":{},\"lon\":{}}}\n", row[0], row[1], row[2], row[3])
    };
    let feed = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&feed, rows.iter().map(line).collect::<String>()).unwrap();
    let cpu = |binary: &str| {
        let (mut command, before) = (Command::new(binary), ticks(std::process::id(), 13));
        command.args(["run", "--max-speed", "15m/s"]).stdin(feed.reopen().unwrap());
        assert!(command.stdout(Stdio::null()).stderr(Stdio::null()).status().unwrap().success());
        ticks(std::process::id(), 13) - before
    };
    let [ours, theirs] = medians(7, || [env!("CARGO_BIN_EXE_alibi"), &earlier].map(cpu));
    println!(
        "  run takes {ours:.2} s of CPU, and the earlier build {theirs:.2} s: {:.2} times",
        ours / theirs
    );
}

pub fn growth() {
    let Ok(tool) = std::env::var("GROWTH") else { return println!("  not run: set GROWTH") };
    // It says itself which of its ratios hold.
    Command::new(tool).arg(env!("CARGO_BIN_EXE_alibi")).status().unwrap();
}

pub fn week() {
    let [Ok(week), Ok(baseline)] = ["WEEK", "BASELINE"].map(std::env::var) else {
        return println!("  not run: set WEEK and BASELINE");
    };
    let scan = format!(
        "scan {week} --max-speed 15m/s --within 100m --accuracy 10m --max-gap 3600s --merge-gap 0s --output jsonl"
    );
    let [ours, theirs] = medians(3, || {
        let [ours] = medians(5, || [timed(|| assert!(alibi(&scan).output().unwrap().status.success())).0]);
        // The baseline times its own work, without setting up the database, with the shell's `time`.
        let output =
            Command::new("sh").args(["-c", &baseline]).env("TIMEFORMAT", "took %R").output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        [ours, log.lines().find_map(|line| line.strip_prefix("took ")?.parse().ok()).expect(&log)]
    });
    println!("  scan {ours:.3} s, PostGIS {theirs:.2} s: {:.1} times faster", theirs / ours);
}

pub fn memory() {
    let mut monitor = Monitor::start("");
    monitor.play(&format!("--objects 100000 --duration {MINUTES}m"), |_| ());
    let (bytes, kept) = (monitor.memory(), monitor.metric("alibi_beads_kept"));
    println!(
        "  {kept} fixes kept in {:.0} MB, the whole process: {:.1} bytes each",
        bytes / 1e6,
        bytes / kept
    );
}

pub fn flat() {
    let mut megabytes = Vec::new();
    Monitor::start("")
        .play("--objects 2000 --duration 70h", |monitor| megabytes.push((monitor.memory() / 1e6).round()));
    println!(
        "  MB after each 7 hours, which is how long beads are kept: {megabytes:?}; the last is {:.2} times the second",
        megabytes[9] / megabytes[1]
    );
}
