//! Headless Chromium, driven through chromedriver's WebDriver protocol.

use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};

use crate::support::Sandbox;
use crate::support::served::agent;

pub const ENTER: &str = "\u{e007}";
pub const ESCAPE: &str = "\u{e00c}";
pub const DOWN: &str = "\u{e015}";
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

pub struct Browser {
    driver: Child,
    session: String,
    downloads: PathBuf,
}

/// The running chromedriver and its port, or `None` if it exits.
fn start_driver(sandbox: &Sandbox) -> Option<(Child, String)> {
    let mut command = sandbox.command("HOME=$PWD exec chromedriver --port=0 2>> driver.log");
    let mut driver = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(driver.stdout.take().unwrap()).lines().map_while(Result::ok);
    let port = lines.find_map(|line| {
        Some(line.split_once("successfully on port ")?.1.trim_end_matches('.').to_owned())
    });
    thread::spawn(move || lines.count());
    if port.is_none() {
        driver.wait().unwrap();
    }
    Some((driver, port?))
}

impl Browser {
    pub fn start(sandbox: &Sandbox) -> Self {
        // It takes a port that is free in IPv6, and exits if another test has that port in IPv4.
        let started = (0..10).find_map(|_| start_driver(sandbox));
        let (driver, port) = started.unwrap_or_else(|| panic!("{}", sandbox.ok("cat driver.log")));
        let session = format!("http://127.0.0.1:{port}/session");
        let mut browser = Self { driver, session, downloads: sandbox.path("downloads") };

        let mut arguments = vec![
            "--headless",
            "--window-size=1200,800",
            "--no-proxy-server",
            // The browser's own services must not reach out of this machine.
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ];
        arguments.extend((sandbox.ok("id -u") == "0\n").then_some("--no-sandbox"));
        let options = json!({
            "binary": sandbox.ok("command -v chromium").trim(),
            "args": arguments,
            "prefs": { "download.default_directory": browser.downloads },
        });
        let wanted = json!({ "goog:chromeOptions": options, "timeouts": { "implicit": 60_000 } });
        let made = browser.post("", json!({ "capabilities": { "alwaysMatch": wanted } }));
        browser.session += &format!("/{}", made["sessionId"].as_str().unwrap());
        browser
    }

    fn try_post(&self, path: &str, body: Value) -> Result<Value, Value> {
        let request = agent().post(format!("{}{path}", self.session));
        let mut response = request.send(body.to_string()).unwrap();
        let mut answer: Value = serde_json::from_reader(response.body_mut().as_reader()).unwrap();
        if response.status() == 200 { Ok(answer["value"].take()) } else { Err(answer) }
    }

    #[track_caller]
    pub fn post(&self, path: &str, body: Value) -> Value {
        self.try_post(path, body).unwrap()
    }

    pub fn open(&self, url: &str) {
        self.post("/url", json!({ "url": url }));
    }

    #[track_caller]
    fn element(&self, selector: &str) -> Value {
        self.post("/element", json!({ "using": "css selector", "value": selector }))
    }

    #[track_caller]
    fn act(&self, selector: &str, action: &str, body: Value) {
        let element = self.element(selector);
        self.post(&format!("/element/{}/{action}", element[ELEMENT].as_str().unwrap()), body);
    }

    #[track_caller]
    pub fn click(&self, selector: &str) {
        self.act(selector, "click", json!({}));
    }

    /// In place of what the search box has.
    #[track_caller]
    pub fn enter(&self, text: &str) {
        self.act("#query", "clear", json!({}));
        self.act("#query", "value", json!({ "text": text }));
    }

    /// Returns once another page has loaded.
    #[track_caller]
    pub fn search(&self, query: &str) {
        self.value("window.isOld = true");
        self.enter(&format!("{query}{ENTER}"));
        self.awaits("!window.isOld && document.readyState", "complete");
    }

    /// To whatever has the focus.
    pub fn press(&self, key: &str) {
        let strokes = ["keyDown", "keyUp"].map(|kind| json!({ "type": kind, "value": key }));
        self.post(
            "/actions",
            json!({ "actions": [{ "type": "key", "id": "keys", "actions": strokes }] }),
        );
    }

    pub fn in_frame<T>(&self, work: impl FnOnce() -> T) -> T {
        self.post("/frame", json!({ "id": self.element("iframe") }));
        (work(), self.post("/frame", json!({ "id": null }))).0
    }

    /// Of an expression, in which `$` finds an element and `texts` gives those of all that match.
    /// An error is a value too, since a page may be on its way.
    pub fn value(&self, expression: &str) -> Value {
        let script = format!(
            "const $ = (it) => document.querySelector(it);
             const texts = (it) => [...document.querySelectorAll(it)].map((one) => one.textContent);
             return {expression}"
        );
        self.try_post("/execute/sync", json!({ "script": script, "args": [] }))
            .unwrap_or_else(|error| error)
    }

    #[track_caller]
    pub fn awaits(&self, expression: &str, due: impl Into<Value>) {
        let due = due.into();
        if patiently(|| (self.value(expression) == due).then_some(())).is_none() {
            assert_eq!(self.value(expression), due, "{expression}");
        }
    }

    #[track_caller]
    pub fn shows(&self, selector: &str, text: &str) {
        self.awaits(&format!("texts({selector:?})"), [text]);
    }

    /// The name and the bytes of the file that a link saves.
    #[track_caller]
    pub fn download(&self, selector: &str) -> (String, Vec<u8>) {
        self.click(selector);
        let saved = patiently(|| {
            let [file] = &crate::support::files(&self.downloads)[..] else { return None };
            let name = file.file_name()?.to_str()?.to_owned();
            let is_whole = !name.ends_with(".crdownload") && !name.starts_with(".org.chromium");
            let bytes = fs::read(file).ok().filter(|bytes| is_whole && !bytes.is_empty())?;
            fs::remove_file(file).ok().map(|()| (name, bytes))
        });
        saved.expect("a file is saved")
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = agent().delete(&self.session).call();
        let _ = self.driver.kill().and_then(|()| self.driver.wait());
    }
}

/// Gives up after a minute or more.
pub fn patiently<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    (0..1200).find_map(|_| {
        attempt().or_else(|| {
            thread::sleep(Duration::from_millis(50));
            None
        })
    })
}
