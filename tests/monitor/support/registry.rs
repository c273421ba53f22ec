//! A stand-in for a schema registry, on loopback, with the part of Confluent's REST API that is used.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

#[derive(Default)]
struct State {
    /// Each as it was posted. Its id is its place, from one.
    schemas: Vec<Value>,
    /// The ids of each subject's versions.
    subjects: BTreeMap<String, Vec<u32>>,
    is_down: bool,
    failure: Option<(u16, Value)>,
    authorization: Option<String>,
    requests: Vec<String>,
}

pub struct Registry {
    pub url: String,
    state: Arc<Mutex<State>>,
}

/// A value or a key in Confluent's framing. The payload of protobuf starts with its message indexes.
pub fn framed(id: u32, payload: &[u8]) -> Vec<u8> {
    [&[0], &id.to_be_bytes()[..], payload].concat()
}

impl Registry {
    pub fn start() -> Self {
        let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<State>>::default());
        let (url, its_state) = (format!("http://{}", listener.local_addr().unwrap()), state.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                serve(&stream, &its_state).ok();
            }
        });
        Self { url, state }
    }

    /// Registers `{"schema": ..., "schemaType": ..., "references": ...}`, and gives its id.
    pub fn add(&self, subject: &str, schema: Value) -> u32 {
        self.state.lock().unwrap().add(subject, schema)
    }

    /// The id and the posted body of each of a subject's versions.
    pub fn versions(&self, subject: &str) -> Vec<(u32, Value)> {
        let state = self.state.lock().unwrap();
        let ids = state.subjects.get(subject).into_iter().flatten();
        ids.map(|&id| (id, state.schemas[id as usize - 1].clone())).collect()
    }

    /// It hangs up on every request. The port stays taken, so that no other test gets it.
    pub fn take_down(&self) {
        self.state.lock().unwrap().is_down = true;
    }

    /// It answers every request with this status and body.
    pub fn fail_with(&self, status: u16, body: Value) {
        let mut state = self.state.lock().unwrap();
        (state.is_down, state.failure) = (false, Some((status, body)));
    }

    pub fn bring_up(&self) {
        let mut state = self.state.lock().unwrap();
        (state.is_down, state.failure) = (false, None);
    }

    /// It answers 401 unless the `Authorization` header is this.
    pub fn require(&self, authorization: &str) {
        self.state.lock().unwrap().authorization = Some(authorization.into());
    }

    /// Each request so far, such as `GET /schemas/ids/1`.
    pub fn requests(&self) -> Vec<String> {
        self.state.lock().unwrap().requests.clone()
    }
}

impl State {
    fn add(&mut self, subject: &str, schema: Value) -> u32 {
        if !self.schemas.contains(&schema) {
            self.schemas.push(schema.clone());
        }
        let id = 1 + self.schemas.iter().position(|known| *known == schema).unwrap() as u32;
        let versions = self.subjects.entry(subject.into()).or_default();
        if !versions.contains(&id) {
            versions.push(id);
        }
        id
    }

    fn answer(&mut self, method: &str, path: &str, body: &[u8]) -> (u16, Value) {
        let missing = |code: u32, message: &str| (404, json!({"error_code": code, "message": message}));
        let nth = |text: &str| text.parse::<usize>().ok()?.checked_sub(1);
        let segments = path.split('?').next().unwrap().split('/').skip(1);
        let segments: Vec<String> = segments.map(|segment| segment.replace("%2F", "/")).collect();
        match (method, &segments.iter().map(String::as_str).collect::<Vec<_>>()[..]) {
            ("POST", ["subjects", subject, "versions"]) => {
                (200, json!({"id": self.add(subject, serde_json::from_slice(body).unwrap())}))
            }
            ("GET", ["schemas", "ids", id]) => match nth(id).and_then(|index| self.schemas.get(index)) {
                Some(schema) => (200, schema.clone()),
                None => missing(40403, "Schema not found"),
            },
            ("GET", ["subjects", subject, "versions", rest @ ..]) => {
                let Some(ids) = self.subjects.get(*subject) else {
                    return missing(40401, "Subject not found");
                };
                let index = match rest {
                    [] => return (200, (1..=ids.len()).collect()),
                    ["latest"] => ids.len() - 1,
                    _ => nth(rest[0]).unwrap_or(usize::MAX),
                };
                let Some(&id) = ids.get(index) else { return missing(40402, "Version not found") };
                let mut found = self.schemas[id as usize - 1].clone();
                (found["id"], found["subject"], found["version"]) =
                    (json!(id), json!(subject), json!(index + 1));
                (200, found)
            }
            _ => missing(404, "HTTP 404 Not Found"),
        }
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut input = BufReader::new(stream);
    let head: Vec<String> =
        input.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let header = |name: &str| {
        let mut headers = head.iter().filter_map(|line| line.split_once(": "));
        headers.find(|(found, _)| found.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    };
    let mut body = vec![0; header("content-length").map_or(0, |length| length.parse().unwrap())];
    input.read_exact(&mut body)?;
    let mut words = head.first().into_iter().flat_map(|line| line.split(' '));
    let (Some(method), Some(path)) = (words.next(), words.next()) else { return Ok(()) };

    let mut state = state.lock().unwrap();
    state.requests.push(format!("{method} {path}"));
    let (status, answer) = match state.failure.clone() {
        _ if state.is_down => return Ok(()),
        Some(failure) => failure,
        None if state
            .authorization
            .as_deref()
            .is_some_and(|right| header("authorization") != Some(right)) =>
        {
            (401, json!({"error_code": 401, "message": "Unauthorized"}))
        }
        None => state.answer(method, path, &body),
    };
    let answer = answer.to_string();
    write!(
        stream,
        "HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{answer}",
        answer.len()
    )
}
