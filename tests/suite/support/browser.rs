//! Real Chromium, driven over WebDriver as a user would: by the words on the page.

use std::{
    env, fs,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, PoisonError},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::{
    http::{Client, client_builder},
    port::Port,
    process::{Process, eventually},
    server::{Server, password},
    tools::tool,
};

/// WebDriver's name for a reference to an element.
const ELEMENT: &str = "element-6066-11e4-a52e-4f735466cecf";

/// Finds the visible element that matches a selector and has exactly this text. With a third
/// argument, only inside the smallest row or form that holds that text too.
const FIND: &str = "const [selector, text, near] = arguments;
    const around = (e) => e.closest('tr, li, .row, form, section')?.textContent ?? '';
    const found = [...document.querySelectorAll(selector)].filter((e) => e.checkVisibility()
        && e.textContent.trim() === text && around(e).includes(near));
    const best = found.findLast((e) => e.closest('main')) ?? found[0];
    return best?.control ?? best ?? null;";

const PRESSABLE: &str = "a, button, summary, summary *";

/// The label of the field in which a user unlocks a key.
pub const PASSPHRASE: &str = "Your passphrase for this key";

/// A browser is heavy, so tests take turns.
static TURN: Mutex<()> = Mutex::new(());

pub struct Browser {
    site: String,
    driver: Client,
    session: String,
    _process: Process,
    dir: TempDir,
    _turn: MutexGuard<'static, ()>,
}

impl Browser {
    pub fn start(server: &Server) -> Self {
        let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let dir = tempfile::tempdir().unwrap();
        // Given port 0, ChromeDriver picks one for IPv6, and exits if IPv4 has it in use.
        let (mut driver, reserved) = (tool("chromedriver"), Port::reserve());
        driver.arg(format!("--port={}", reserved.number()));
        let mut process = Process::spawn(&mut driver, dir.path(), "driver");
        let port = process.line_after("ChromeDriver was started successfully on port ");
        let url = format!("http://127.0.0.1:{}", port.trim_end_matches('.'));
        let driver = Client::new(&url, client_builder().build().unwrap());
        let mut flags: Vec<_> = "--headless --disable-gpu --disable-quic --no-first-run \
            --disable-background-networking --disable-component-update --disable-sync \
            --disable-dev-shm-usage --no-proxy-server --hide-scrollbars"
            .split_whitespace()
            .collect();
        flags.push("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost");
        flags.extend(rustix::process::geteuid().is_root().then_some("--no-sandbox"));
        let options = json!({
            "binary": tool("chromium").get_program().to_str(),
            "args": flags,
        });
        let wanted = json!({"capabilities": {"alwaysMatch": {
            "acceptInsecureCerts": true,
            "timeouts": {"script": 120_000},
            "goog:loggingPrefs": {"browser": "SEVERE"},
            "goog:chromeOptions": options,
        }}});
        let started = driver.post("/session", wanted).ok().json();
        let session = format!("/session/{}", started["value"]["sessionId"].as_str().unwrap());
        let site = server.url.clone();
        let browser = Self { site, driver, session, _process: process, dir, _turn: turn };
        // Left to itself, Chromium holds an .rpm back until a person says to keep it.
        let downloads = json!({"behavior": "allow", "downloadPath": browser.dir.path()});
        browser.devtools("Browser.setDownloadBehavior", downloads);
        browser.emulate("light", 1280, 800);
        browser
    }

    /// Forgets whoever was signed in, and signs in with the user's usual password.
    pub fn sign_in(&self, user: &str) -> &Self {
        self.forget_cookies().open("/login");
        self.fill("User name", user).fill("Password", &password(user)).press("Sign in")
    }

    pub fn forget_cookies(&self) -> &Self {
        self.devtools("Network.clearBrowserCookies", json!({}));
        self
    }

    /// Takes a path, or a whole address.
    pub fn open(&self, path: &str) -> &Self {
        let site = if path.starts_with('/') { self.site.as_str() } else { "" };
        self.command("/url", json!({"url": format!("{site}{path}")}));
        self
    }

    /// Types into the field with this label. A file field takes a path.
    #[track_caller]
    pub fn fill(&self, label: &str, text: &str) -> &Self {
        let field = self.find("label", label, "");
        self.on(&field, "clear", json!({}));
        self.on(&field, "value", json!({"text": text}));
        self
    }

    /// Presses a link or button that leads to another page, and waits for that page.
    #[track_caller]
    pub fn press(&self, text: &str) -> &Self {
        self.press_near("", text)
    }

    /// The same, in the row or form that holds the text `near`.
    #[track_caller]
    pub fn press_near(&self, near: &str, text: &str) -> &Self {
        let target = self.find(PRESSABLE, text, near);
        self.run("document.querySelector('main').left = true", json!([]));
        self.on(&target, "click", json!({}));
        let arrived = "const main = document.querySelector('main');
            return document.readyState === 'complete' && !!main && !main.left";
        eventually(&format!("the page after {text:?}"), || {
            let asked = json!({"script": arrived, "args": []});
            let reply = self.driver.post(&format!("{}/execute/sync", self.session), asked);
            (reply.json()["value"] == true).then_some(self)
        })
    }

    /// Clicks what stays on the page: a box's label, an option, a button that unfolds or downloads.
    #[track_caller]
    pub fn click(&self, text: &str) -> &Self {
        self.click_near("", text)
    }

    #[track_caller]
    pub fn click_near(&self, near: &str, text: &str) -> &Self {
        let option = "return [...document.querySelectorAll('option')]
            .find((option) => option.text === arguments[0]) ?? null";
        let target = Some(self.run(option, json!([text]))).filter(|found| !found.is_null());
        let target =
            target.unwrap_or_else(|| self.find(&format!("label, {PRESSABLE}"), text, near));
        self.on(&target, "click", json!({}));
        self
    }

    /// Waits until the page shows this text.
    #[track_caller]
    pub fn sees(&self, text: &str) -> &Self {
        eventually(&format!("{text:?} on the page, which had:\n{}", self.text("body")), || {
            self.text("body").contains(text).then_some(self)
        })
    }

    /// The visible text of the first element that matches a CSS selector.
    pub fn text(&self, selector: &str) -> String {
        let script = "return document.querySelector(arguments[0])?.innerText ?? ''";
        self.run(script, json!([selector])).as_str().unwrap().to_owned()
    }

    /// Waits for a download with this name to be complete.
    #[track_caller]
    pub fn downloaded(&self, name: &str) -> Vec<u8> {
        let whole = || fs::read(self.dir.path().join(name)).ok().filter(|bytes| !bytes.is_empty());
        eventually(&format!("the download {name}"), whole)
    }

    /// Checks the page as it is, light on a desktop and dark on a phone: no WCAG 2.2 AA violation,
    /// no sideways scrolling, nothing blocked or thrown. With `SCREENSHOTS=DIR` it also checks the
    /// other two pairs, and saves a picture of each.
    #[track_caller]
    pub fn check(&self, name: &str) -> &Self {
        let pictures = env::var_os("SCREENSHOTS").map(PathBuf::from);
        let views = [("dark", 390), ("light", 390), ("dark", 1280), ("light", 1280)];
        self.run(&format!("if (!window.axe) {{ {}\n}}", axe_source()), json!([]));
        for (theme, width) in views {
            let usual = (theme == "dark") == (width == 390);
            if !usual && pictures.is_none() {
                continue;
            }
            self.emulate(theme, width, 800);
            if let Some(dir) = &pictures {
                self.screenshot(&dir.join(format!("{name}-{theme}-{width}.png")));
            }
            if usual {
                assert_eq!(self.faults(), json!([]), "{name}, {theme}, {width} pixels wide");
            }
        }
        let log = self.command("/se/log", json!({"type": "browser"}));
        // A refused form is logged too, for its status.
        let mut log = log.as_array().unwrap().iter().map(|line| line["message"].as_str().unwrap());
        assert_eq!(log.find(|line| !line.contains("status of 4")), None, "{name}");
        self
    }

    fn faults(&self) -> Value {
        let script = "const tags = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa', 'wcag22aa'];
            const options = {runOnly: tags, resultTypes: ['violations'], preload: false};
            const wide = document.documentElement.scrollWidth > document.documentElement.clientWidth;
            return axe.run(options).then(({violations}) => violations
                .map((found) => `${found.id}: ${found.nodes[0].html} ${found.nodes[0].failureSummary}`)
                .concat(wide ? ['the page scrolls sideways'] : []));";
        self.run(script, json!([]))
    }

    fn screenshot(&self, path: &Path) {
        let size = "const {scrollWidth, scrollHeight} = document.documentElement;
            return {x: 0, y: 0, width: scrollWidth, height: scrollHeight, scale: 1}";
        let whole = json!({"captureBeyondViewport": true, "clip": self.run(size, json!([]))});
        let picture = self.devtools("Page.captureScreenshot", whole);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        let png = openssl::base64::decode_block(picture["data"].as_str().unwrap()).unwrap();
        fs::write(path, png).unwrap();
    }

    pub fn emulate(&self, theme: &str, width: u32, height: u32) {
        let theme = json!({"features": [{"name": "prefers-color-scheme", "value": theme}]});
        self.devtools("Emulation.setEmulatedMedia", theme);
        let size =
            json!({"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false});
        self.devtools("Emulation.setDeviceMetricsOverride", size);
    }

    /// Runs a function's body in the page.
    #[track_caller]
    pub fn run(&self, script: &str, arguments: Value) -> Value {
        self.command("/execute/sync", json!({"script": script, "args": arguments}))
    }

    /// Any WebDriver command of the session.
    #[track_caller]
    pub fn command(&self, path: &str, body: Value) -> Value {
        self.driver.post(&format!("{}{path}", self.session), body).ok().json()["value"].take()
    }

    pub fn devtools(&self, method: &str, parameters: Value) -> Value {
        self.command("/goog/cdp/execute", json!({"cmd": method, "params": parameters}))
    }

    #[track_caller]
    fn find(&self, selector: &str, text: &str, near: &str) -> Value {
        let found = self.run(FIND, json!([selector, text, near]));
        assert!(!found.is_null(), "no {text:?} on this page:\n{}", self.text("body"));
        found
    }

    #[track_caller]
    fn on(&self, element: &Value, action: &str, body: Value) {
        self.command(&format!("/element/{}/{action}", element[ELEMENT].as_str().unwrap()), body);
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium would outlive its driver.
        let _ = self.driver.request(reqwest::Method::DELETE, &self.session).send();
    }
}

fn axe_source() -> String {
    let cache = env::var_os("XDG_CACHE_HOME").filter(|dir| !dir.is_empty()).map(PathBuf::from);
    let cache = cache.unwrap_or_else(|| env::home_dir().unwrap().join(".cache"));
    fs::read_to_string(cache.join("chancery/axe.min.js"))
        .expect("axe-core is missing; run scripts/install-tools")
}
