//! With other people's programs: a browser, and Prometheus.

use std::process::Command;

use base64::Engine;
use serde_json::{Value, json};

use crate::support::broker::Pipeline;
use crate::support::client::{Client, free_address};
use crate::support::{Folder, Running, eventually, lines, repository};

/// Chromium, through the WebDriver protocol.
struct Browser {
    driver: Client,
    session: String,
    _process: Running,
}

impl Browser {
    fn open() -> Self {
        let mut command = Command::new("chromedriver");
        command.arg("--port=0");
        let _process = Running::new(command);
        let driver = Client::new(&format!(
            "127.0.0.1:{}",
            _process.wait_for("successfully on port ").trim_end_matches('.')
        ));
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --window-size=1360,940";
        // Chromium has no sandbox for root, and refuses to start unless that is said.
        let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        let flags: Vec<&str> = flags.split(' ').chain(is_root.then_some("--no-sandbox")).collect();
        let options = json!({"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "ALL"}});
        let (_, answer) =
            driver.send("POST", "/session", &json!({"capabilities": {"alwaysMatch": options}}).to_string());
        let session = format!(
            "/session/{}",
            serde_json::from_str::<Value>(&answer).unwrap()["value"]["sessionId"].as_str().expect(&answer)
        );
        Self { driver, session, _process }
    }

    fn call(&self, path: &str, body: Value) -> Option<Value> {
        let (status, answer) =
            self.driver.send("POST", &format!("{}{path}", self.session), &body.to_string());
        (status == 200).then(|| serde_json::from_str::<Value>(&answer).unwrap()["value"].take())
    }

    fn read(&self, expression: &str) -> Value {
        self.call("/execute/sync", json!({"script": format!("return {expression}"), "args": []})).unwrap()
    }

    fn act(&self, xpath: &str, action: &str, body: Value) {
        eventually(xpath, || {
            let found = self.call("/element", json!({"using": "xpath", "value": xpath}))?;
            self.call(
                &format!("/element/{}/{action}", found.as_object()?.values().next()?.as_str()?),
                body.clone(),
            )
        });
    }

    fn wait_for_text(&self, id: &str, text: &str) {
        eventually(text, || {
            self.read(&format!("document.getElementById('{id}').textContent"))
                .as_str()?
                .contains(text)
                .then_some(())
        });
    }

    fn photograph(&self, name: &str) {
        let encoded = self.driver.json(&format!("{}/screenshot", self.session))["value"].take();
        let picture = base64::engine::general_purpose::STANDARD.decode(encoded.as_str().unwrap()).unwrap();
        std::fs::write(std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name), picture).unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        self.driver.try_send("DELETE", &self.session, b"").ok();
    }
}

#[test]
#[ignore = "needs Chromium and chromedriver"]
fn the_page_shows_the_planted_meeting_and_its_lenses_grow_and_touch() {
    let (demo, browser) = (Folder::new().start("demo"), Browser::open());
    let http = demo.http();
    browser.call("/url", json!({"url": format!("http://{}/", http.address)})).unwrap();
    browser.wait_for_text("list", "ship-");
    browser.act("//ol/li[1]/button[contains(., 'dark-1a') and contains(., 'dark-1b')]", "click", json!({}));
    browser.wait_for_text("story", "dark-1a was silent for 40 min");
    browser.wait_for_text("story", "both silent at once");
    browser.wait_for_text("reading", "they could be meeting");
    browser.wait_for_text("state", "live");
    let gap = || {
        browser.read("(([a, b]) => Math.max(a.left - b.right, b.left - a.right))([...document.querySelectorAll('#map .lens')].map((lens) => lens.getBoundingClientRect()))").as_f64().unwrap()
    };

    // The Home key, and then Page Up for each tenth of the way.
    browser.act("//input[@id='slider']", "value", json!({"text": "\u{e011}"}));
    browser.wait_for_text("reading", "km apart");
    let at_first = gap();
    let gaps = [(); 2].map(|()| {
        browser.act("//input[@id='slider']", "value", json!({"text": "\u{e00e}"}));
        gap()
    });
    assert!(
        at_first > 0.0 && at_first > gaps[0] && gaps[0] > gaps[1] && gaps[1] < 0.0,
        "{at_first} and then {gaps:?}"
    );
    browser.wait_for_text("reading", "they could be meeting");
    browser.photograph("page-touching.png");

    let (hostile, now) = (
        "dark-<img src=x onerror=alert(1)>",
        http.json("/v1/status")["event_time"]
            .as_str()
            .unwrap()
            .parse::<jiff::Timestamp>()
            .unwrap()
            .as_second(),
    );
    let fixes = [(hostile, 0), ("plain", 0), (hostile, 1800), ("plain", 1800)]
        .map(|(id, second)| json!({"id": id, "time": now + second, "lat": 10, "lon": 10}));
    assert_eq!(http.send("POST", "/v1/fixes", &lines(&fixes)).0, 202);
    browser.act("//option[. = 'all rules']", "click", json!({}));
    browser.act("//input[@id='object']", "value", json!({"text": "plain"}));
    browser.act("//ol//button[contains(., '<img src=x')]", "click", json!({}));
    browser.wait_for_text("first", hostile);
    browser.wait_for_text("story", &format!("{hostile} was silent for 30 min"));
    assert_eq!(browser.read("document.querySelectorAll('img').length"), 0);
    assert_eq!(
        browser.read(
            "performance.getEntriesByType('resource').every(({name}) => name.startsWith(location.origin))"
        ),
        true
    );
    assert_eq!(browser.call("/se/log", json!({"type": "browser"})).unwrap(), json!([]));
    browser.photograph("page-markup.png");
}

#[test]
fn the_kubernetes_manifest_has_a_valid_config_whose_limits_fit_its_memory() {
    let manifest = std::fs::read_to_string(repository("deploy/kubernetes/alibi.yaml")).unwrap();
    let between = |start: &str, end: &str| manifest.split_once(start).unwrap().1.split_once(end).unwrap().0;
    let mut config: toml::Table = between("alibi.toml: |", "    spec:").parse().unwrap();
    let number = |key: &str| config[key].as_integer().unwrap();
    let partition = 80 * number("max-beads")
        + 64 * number("max-contacts")
        + 1000 * (number("max-objects") + number("max-open-encounters"));
    let partitions: i64 = between("an input of ", " partitions").parse().unwrap();
    let limit = between("limits: {memory: ", "Gi").parse::<i64>().unwrap() << 30;
    assert!((limit / 2..limit * 4 / 5).contains(&(partitions * partition + 100_000_000 * number("threads"))));

    config.retain(|key, _| !["brokers", "listen"].contains(&key));
    Folder::new().write("alibi.toml", config.to_string()).run("run --config alibi.toml").ok();
}

#[test]
#[ignore = "needs Prometheus and promtool"]
fn prometheus_has_data_for_every_query_of_the_dashboard() {
    let pipeline = Pipeline::new("scraped", 2);
    let (monitor, folder, address) = (pipeline.monitor("--watch *0"), Folder::new(), free_address());
    let _feed = folder
        .start(&format!("simulate --brokers {} --topic scraped-in --speed 60x", pipeline.broker.address));
    let config = std::fs::read_to_string(repository("deploy/prometheus/prometheus.yml")).unwrap();
    folder.write(
        "prometheus.yml",
        config.replace("monitor:8080", &monitor.http().address).replace("15s", "1s"),
    );
    std::fs::copy(repository("deploy/prometheus/alerts.yml"), folder.path("alerts.yml")).unwrap();
    let mut command = Command::new("prometheus");
    command.current_dir(folder.path("")).args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        &format!("--web.listen-address={address}"),
    ]);
    let (_server, prometheus) = (
        Running::new(command),
        Client::new(&address).with("content-type", "application/x-www-form-urlencoded"),
    );

    let dashboard: Value =
        serde_json::from_str(&std::fs::read_to_string(repository("deploy/grafana/dashboard.json")).unwrap())
            .unwrap();
    let targets: Vec<&Value> = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|panel| panel["targets"].as_array().unwrap())
        .collect();
    assert!(targets.len() > 15);
    for query in targets.iter().map(|target| {
        target["expr"].as_str().unwrap().replace("$__rate_interval", "1m").replace("$job", "alibi")
    }) {
        let body = query.bytes().fold("query=".to_owned(), |body, byte| format!("{body}%{byte:02x}"));
        eventually(&query, || {
            let answer = prometheus
                .try_send("POST", "/api/v1/query", body.as_bytes())
                .ok()?
                .body_mut()
                .read_to_string()
                .ok()?;
            serde_json::from_str::<Value>(&answer).ok()?["data"]["result"][0]["value"][1]
                .as_str()?
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())
        });
    }
    assert!(
        Command::new("promtool")
            .args(["test", "rules", "alerts.test.yml"])
            .current_dir(repository("deploy/prometheus"))
            .status()
            .unwrap()
            .success()
    );
}
