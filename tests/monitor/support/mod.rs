//! Runs the binary, and reads what it writes.

pub mod avro;
pub mod broker;
pub mod client;
pub mod registry;
pub mod requests;
pub mod scenes;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

/// 2024-05-13T00:00:00Z.
pub const START: i64 = 1_715_558_400;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The one that cargo built, unless `ALIBI` names another.
fn binary() -> PathBuf {
    std::env::var_os("ALIBI")
        .map_or(env!("CARGO_BIN_EXE_alibi").into(), |path| std::path::absolute(path).unwrap())
}

/// Waits for something that must come.
#[track_caller]
pub fn eventually<T>(what: &str, probe: impl FnMut() -> Option<T>) -> T {
    within(Duration::from_secs(60), what, probe)
}

#[track_caller]
pub fn within<T>(patience: Duration, what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + patience;
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// A fix, some metres east of a place at sea.
pub fn fix(id: &str, second: i64, east: f64) -> Value {
    json!({"id": id, "time": START + second, "lat": 40.0, "lon": -70.0 + east / 85_394.0})
}

pub fn lines(values: &[Value]) -> String {
    values.iter().map(|value| format!("{value}\n")).collect()
}

/// The last revision of each encounter. No revision may be missing, or come twice.
#[derive(Default)]
pub struct Revisions(BTreeMap<String, Value>);

impl Revisions {
    fn of(events: &[Value]) -> Self {
        let mut revisions = Self::default();
        events.iter().for_each(|event| revisions.add(event.clone()));
        revisions
    }

    pub fn add(&mut self, event: Value) {
        let id = event["id"].as_str().unwrap().to_owned();
        let before = self.0.get(&id);
        let revision = before.map_or(0, |before| before["revision"].as_u64().unwrap());
        assert_eq!(event["revision"], revision + 1, "{event} came after {before:?}");
        assert!(
            before.is_none_or(|before| before["type"] == "opened" || before["type"] == "updated"),
            "{event} came after the end"
        );
        self.0.insert(id, event);
    }

    pub fn standing(&self) -> impl Iterator<Item = &Value> {
        self.0.values().filter(|event| event["type"] != "retracted")
    }

    /// The encounters that stand, without what tells one run's from another's.
    pub fn fold(&self) -> Vec<String> {
        let essence = |mut event: Value| {
            event
                .as_object_mut()
                .unwrap()
                .retain(|key, _| !["id", "revision", "type", "follows"].contains(&key.as_str()));
            event.to_string()
        };
        let mut encounters: Vec<String> = self.standing().cloned().map(essence).collect();
        encounters.sort();
        encounters
    }
}

/// The last revision of each encounter that stands.
pub fn standing(events: &[Value]) -> Vec<Value> {
    Revisions::of(events).standing().cloned().collect()
}

pub fn fold(events: &[Value]) -> Vec<String> {
    Revisions::of(events).fold()
}

/// The working folder of one test.
pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Done {
    pub code: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Done {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn events(self) -> Vec<Value> {
        self.ok().out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn says(self, phrases: &[&str]) -> Self {
        phrases
            .iter()
            .for_each(|phrase| assert!(self.err.contains(phrase), "{phrase:?} is not in:\n{}", self.err));
        self
    }

    #[track_caller]
    pub fn fails_with(self, phrases: &[&str]) -> Self {
        assert!(matches!(self.code, Some(1 | 2)), "exit {:?}: {}", self.code, self.err);
        self.says(phrases)
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at spaces. Words such as `NAME=value` at its start are variables.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(binary());
        let mut words = line.split_whitespace().peekable();
        command.current_dir(self.0.path()).env_clear();
        while let Some((name, value)) =
            words.next_if(|word| word.contains('=')).and_then(|word| word.split_once('='))
        {
            command.env(name, value);
        }
        command.args(words);
        command
    }

    pub fn run(&self, line: &str) -> Done {
        self.pipe(line, "")
    }

    pub fn pipe(&self, line: &str, input: impl AsRef<[u8]>) -> Done {
        let stdin = File::open(self.write("stdin", input).path("stdin")).unwrap();
        let output = self.command(line).stdin(stdin).output().unwrap();
        let [out, err] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Done { code: output.status.code(), bytes: output.stdout, out, err }
    }

    /// The encounters in one file.
    pub fn scan(&self, name: &str, content: impl AsRef<[u8]>, flags: &str) -> Done {
        self.write(name, content).run(&format!("scan {name} --output jsonl --max-speed 10m/s {flags}"))
    }

    pub fn start(&self, line: &str) -> Running {
        Running::new(self.command(line))
    }
}

/// A process, which ends with the test.
pub struct Running {
    child: Child,
    logs: Folder,
}

impl Running {
    pub fn new(mut command: Command) -> Self {
        let logs = Folder::new();
        let [out, err] = ["out", "err"].map(|name| File::create(logs.path(name)).unwrap());
        Self { child: command.stdin(Stdio::piped()).stdout(out).stderr(err).spawn().unwrap(), logs }
    }

    pub fn out(&self) -> String {
        self.logs.read("out")
    }

    pub fn log(&self) -> String {
        self.logs.read("err")
    }

    pub fn events(&self) -> Vec<Value> {
        self.out()
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'))
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    }

    pub fn feed(&mut self, fixes: &[Value]) {
        self.child.stdin.as_mut().unwrap().write_all(lines(fixes).as_bytes()).unwrap();
    }

    /// What follows a phrase on its line, once it has been written.
    #[track_caller]
    pub fn wait_for(&self, phrase: &str) -> String {
        let line = |text: String| Some(text.split_once(phrase)?.1.split_once('\n')?.0.to_owned());
        eventually(phrase, || line(self.log()).or_else(|| line(self.out())))
    }

    pub fn http(&self) -> client::Client {
        client::Client::new(self.wait_for("http://").split('/').next().unwrap())
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    /// The names of its threads, one on each line.
    pub fn threads(&self) -> String {
        let tasks = std::fs::read_dir(format!("/proc/{}/task", self.child.id())).unwrap();
        tasks.flatten().filter_map(|task| std::fs::read_to_string(task.path().join("comm")).ok()).collect()
    }

    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    #[track_caller]
    pub fn wait(mut self) -> Done {
        let code = eventually("the process to end", || self.status()).code();
        Done { code, bytes: Vec::new(), out: self.out(), err: self.log() }
    }

    #[track_caller]
    pub fn terminate(self) -> Done {
        self.signal("TERM");
        self.wait().ok()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "--- the end of process {}'s log\n{}",
                self.child.id(),
                &log[log.floor_char_boundary(log.len().saturating_sub(5000))..]
            );
        }
    }
}
