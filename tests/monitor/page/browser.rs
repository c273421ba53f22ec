//! Chromium, through the WebDriver protocol.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::support::client::Client;
use crate::support::{Folder, Running, eventually};

/// WebDriver's codes for keys.
pub mod key {
    pub const TAB: &str = "\u{e004}";
    pub const ENTER: &str = "\u{e007}";
    pub const ESCAPE: &str = "\u{e00c}";
    pub const PAGE_UP: &str = "\u{e00e}";
    pub const HOME: &str = "\u{e011}";
    pub const RIGHT: &str = "\u{e014}";
    pub const DOWN: &str = "\u{e015}";
}

pub struct Browser {
    driver: Client,
    session: String,
    downloads: Folder,
    _process: Running,
}

impl Browser {
    pub fn desktop() -> Self {
        Self::start(json!({}))
    }

    pub fn phone() -> Self {
        Self::start(
            json!({"mobileEmulation": {"deviceMetrics": {"width": 390, "height": 844, "touch": true}}}),
        )
    }

    fn start(mut options: Value) -> Self {
        let mut command = Command::new("chromedriver");
        command.arg("--port=0");
        let (_process, downloads) = (Running::new(command), Folder::new());
        let port = _process.wait_for("successfully on port ");
        let driver = Client::new(&format!("127.0.0.1:{}", port.trim_end_matches('.')));
        let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --window-size=1400,1000";
        // Chromium has no sandbox for root, and refuses to start unless that is said.
        let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
        options["args"] = flags.split(' ').chain(is_root.then_some("--no-sandbox")).collect();
        options["prefs"] = json!({"download.default_directory": downloads.path("")});
        let wanted = json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "ALL"}});
        let (_, answer) =
            driver.send("POST", "/session", &json!({"capabilities": {"alwaysMatch": wanted}}).to_string());
        let session = format!(
            "/session/{}",
            serde_json::from_str::<Value>(&answer).unwrap()["value"]["sessionId"].as_str().expect(&answer)
        );
        Self { driver, session, downloads, _process }
    }

    fn try_call(&self, path: &str, body: Value) -> Result<Value, String> {
        let (status, answer) =
            self.driver.send("POST", &format!("{}{path}", self.session), &body.to_string());
        if status == 200 {
            Ok(serde_json::from_str::<Value>(&answer).unwrap()["value"].take())
        } else {
            Err(answer)
        }
    }

    #[track_caller]
    fn call(&self, path: &str, body: Value) -> Value {
        self.try_call(path, body).unwrap()
    }

    pub fn go(&self, url: &str) {
        self.call("/url", json!({"url": url}));
    }

    pub fn visit(&self, server: &Running, route: &str) {
        self.go(&format!("http://{}/{route}", server.http().address));
    }

    pub fn reload(&self) {
        self.call("/refresh", json!({}));
    }

    pub fn back(&self) {
        self.call("/back", json!({}));
    }

    #[track_caller]
    pub fn read(&self, expression: &str) -> Value {
        self.call("/execute/sync", json!({"script": format!("return {expression}"), "args": []}))
    }

    pub fn count(&self, selector: &str) -> u64 {
        self.read(&format!("document.querySelectorAll({selector:?}).length")).as_u64().unwrap()
    }

    /// The text of all that a selector matches.
    pub fn text(&self, selector: &str) -> String {
        let script = format!(
            "[...document.querySelectorAll({selector:?})].map((found) => found.textContent).join(' ')"
        );
        self.read(&script).as_str().unwrap().replace('\u{a0}', " ")
    }

    /// The left, top, right and bottom of an element, in the window.
    #[track_caller]
    pub fn bounds(&self, selector: &str) -> [f64; 4] {
        let found = self.read(&format!("document.querySelector({selector:?}).getBoundingClientRect()"));
        ["left", "top", "right", "bottom"].map(|side| found[side].as_f64().unwrap())
    }

    #[track_caller]
    pub fn wait_until(&self, condition: &str) {
        eventually(condition, || (self.read(condition) == true).then_some(()));
    }

    #[track_caller]
    pub fn wait_for_text(&self, selector: &str, text: &str) {
        eventually(&format!("{text:?} in {selector}"), || self.text(selector).contains(text).then_some(()));
    }

    #[track_caller]
    fn act(&self, xpath: &str, action: &str, body: Value) {
        eventually(xpath, || {
            let found = self.try_call("/element", json!({"using": "xpath", "value": xpath})).ok()?;
            let element = found.as_object()?.values().next()?.as_str()?;
            self.try_call(&format!("/element/{element}/{action}"), body.clone()).ok()
        });
    }

    #[track_caller]
    pub fn click(&self, xpath: &str) {
        self.act(xpath, "click", json!({}));
    }

    /// Clicks the button, link or option that has exactly these words.
    #[track_caller]
    pub fn choose(&self, words: &str) {
        self.click(&format!("//*[self::button or self::a or self::option][. = '{words}']"));
    }

    /// Replaces the text of a form's field.
    #[track_caller]
    pub fn fill(&self, name: &str, text: &str) {
        let xpath = format!("//*[@name='{name}']");
        self.act(&xpath, "clear", json!({}));
        self.act(&xpath, "value", json!({"text": text}));
    }

    /// Picks a file in the form's chooser.
    #[track_caller]
    pub fn upload(&self, path: &Path) {
        self.act("//input[@type='file']", "value", json!({"text": path}));
    }

    /// Presses a key, wherever the focus is.
    pub fn press(&self, key: &str) {
        let actions = ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        self.call("/actions", json!({"actions": [{"type": "key", "id": "keys", "actions": actions}]}));
    }

    #[track_caller]
    pub fn tab_to(&self, selector: &str) {
        let has_arrived = (0..80).any(|_| {
            self.press(key::TAB);
            self.read(&format!("document.activeElement.matches({selector:?})")) == true
        });
        assert!(has_arrived, "the Tab key does not reach {selector}");
    }

    /// Drags pointers of one kind, `mouse` or `touch`, all at once, each from one pixel to another.
    pub fn drag(&self, kind: &str, strokes: &[[[f64; 2]; 2]]) {
        let to =
            |[x, y]: [f64; 2]| json!({"type": "pointerMove", "x": x as i64, "y": y as i64, "duration": 100});
        let pointers = strokes.iter().enumerate().map(|(index, &[start, end])| {
            let [down, up] = ["pointerDown", "pointerUp"].map(|kind| json!({"type": kind, "button": 0}));
            json!({"type": "pointer", "id": format!("{kind}{index}"), "parameters": {"pointerType": kind}, "actions": [to(start), down, to(end), up]})
        });
        self.call("/actions", json!({"actions": pointers.collect::<Value>()}));
    }

    /// The file with this extension, once it has been downloaded.
    #[track_caller]
    pub fn download(&self, extension: &str) -> PathBuf {
        eventually("a download", || {
            let mut paths = self.downloads.path("").read_dir().unwrap().flatten().map(|file| file.path());
            paths.find(|path| path.extension().is_some_and(|found| found == extension))
        })
    }

    /// No script has failed, no markup has been injected, and nothing was asked of another site.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!(self.count("img, body script"), 0);
        let requests = "performance.getEntriesByType('resource').map(({name}) => name)";
        assert_eq!(
            self.read(&format!("{requests}.filter((name) => !name.startsWith(location.origin))")),
            json!([])
        );
        let log = self.call("/se/log", json!({"type": "browser"}));
        // The monitor's error answers are logged too, and the page expects some of them.
        let is_answer = |entry: &&Value| {
            entry["source"] == "network" && entry["message"].as_str().unwrap().contains("/v1/")
        };
        assert_eq!(log.as_array().unwrap().iter().find(|entry| !is_answer(entry)), None);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let shown = json!({"script": "return document.body.innerText", "args": []});
            eprintln!("--- the page\n{:?}", self.try_call("/execute/sync", shown));
            eprintln!("--- its log\n{:?}", self.try_call("/se/log", json!({"type": "browser"})));
        }
        self.driver.try_send("DELETE", &self.session, b"").ok();
    }
}
