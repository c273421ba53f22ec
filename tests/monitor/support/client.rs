//! HTTP requests to a server on loopback.

use serde_json::Value;
use ureq::http::{Request, Response};

use super::eventually;

#[derive(Clone)]
pub struct Client {
    pub address: String,
    headers: Vec<(String, String)>,
}

impl Client {
    pub fn new(address: &str) -> Self {
        Self { address: address.replace("0.0.0.0", "127.0.0.1"), headers: Vec::new() }
    }

    pub fn with(&self, name: &str, value: &str) -> Self {
        Self {
            address: self.address.clone(),
            headers: [&self.headers[..], &[(name.into(), value.into())]].concat(),
        }
    }

    pub fn try_send(
        &self,
        method: &str,
        path: &str,
        body: &[u8],
    ) -> Result<Response<ureq::Body>, ureq::Error> {
        let agent: ureq::Agent =
            ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().into();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = self.headers.iter().fold(request, |request, (name, value)| request.header(name, value));
        if body.is_empty() {
            agent.run(request.body(()).unwrap())
        } else {
            agent.run(request.body(body).unwrap())
        }
    }

    pub fn send(&self, method: &str, path: &str, body: &str) -> (u16, String) {
        let mut response = self.try_send(method, path, body.as_bytes()).unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    #[track_caller]
    pub fn json(&self, path: &str) -> Value {
        let (status, body) = self.send("GET", path, "");
        assert_eq!(status, 200, "{body}");
        serde_json::from_str(&body).unwrap()
    }

    /// A series by its name and labels, exactly as they are written.
    #[track_caller]
    pub fn metric(&self, series: &str) -> f64 {
        let (_, text) = self.send("GET", "/metrics", "");
        let value = text.lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' '));
        value.unwrap_or_else(|| panic!("{series} is not in:\n{text}")).parse().unwrap()
    }

    #[track_caller]
    pub fn wait_for_metric(&self, series: &str, value: f64) {
        eventually(&format!("{series} to be {value}"), || (self.metric(series) == value).then_some(()));
    }
}

/// A port that was free a moment ago, for a server that cannot say which one it took.
pub fn free_address() -> String {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}
