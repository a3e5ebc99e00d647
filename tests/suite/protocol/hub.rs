//! A stand-in for a Koji hub and its package server. It knows one package, sample-1.0-1.noarch.

use std::{
    fs,
    sync::{Arc, Mutex, MutexGuard},
};

use axum::{
    Router,
    extract::State,
    http::{HeaderMap, StatusCode, Uri},
    routing::{get, post},
};
use base64::{Engine, prelude::BASE64_STANDARD};
use chancery::bridge::Hubs;
use tokio::{net::TcpListener, runtime::Runtime};

use crate::support::packages::sample_rpm;

const PATH: &str = "/files/vol/archive/packages/sample-source/1.0/1/noarch/sample-1.0-1.noarch.rpm";

pub struct Hub {
    books: Arc<Mutex<Books>>,
    port: u16,
    _runtime: Runtime,
}

#[derive(Default)]
pub struct Books {
    /// What it serves as the package; with none, it answers 404.
    pub package: Option<Vec<u8>>,
    /// The method that fails, and the body that it answers with.
    pub broken: Option<(&'static str, String)>,
    pub calls: Vec<String>,
    pub sigkey: String,
    pub signature_headers: Vec<Vec<u8>>,
    pub signed_in_as: Option<String>,
}

impl Hub {
    pub fn start() -> Self {
        let books = Arc::new(Mutex::new(Books { package: Some(sample_rpm()), ..Books::default() }));
        let routes = Router::new().route("/hub", post(call)).route("/hub/ssllogin", post(call));
        let routes = routes.route(PATH, get(download)).with_state(books.clone());
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let port = listener.local_addr().unwrap().port();
        runtime.spawn(async { axum::serve(listener, routes).await });
        Self { books, port, _runtime: runtime }
    }

    /// This hub as the default one, and as the instance `other`.
    pub fn hubs(&self) -> Hubs {
        let (file, url) =
            (tempfile::NamedTempFile::new().unwrap(), format!("http://127.0.0.1:{}", self.port));
        let text =
            format!("\u{feff}[koji]\r\n; ours\r\nserver = {url}/hub\r\ntopurl: {url}/files/\r\n");
        fs::write(&file, text).unwrap();
        let file = file.path().display();
        Hubs::read(&[file.to_string(), format!("other={file}")]).unwrap()
    }

    pub fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap()
    }
}

pub fn fault(text: &str) -> String {
    let fault = members(&[("faultCode", "<int>1000</int>"), ("faultString", text)]);
    format!(
        "<?xml version='1.0'?>\n<methodResponse><fault><value>{fault}</value></fault></methodResponse>"
    )
}

async fn download(State(books): State<Arc<Mutex<Books>>>) -> Result<Vec<u8>, StatusCode> {
    books.lock().unwrap().package.clone().ok_or(StatusCode::NOT_FOUND)
}

async fn call(
    State(books): State<Arc<Mutex<Books>>>,
    uri: Uri,
    headers: HeaderMap,
    body: String,
) -> String {
    let after =
        |start: &str| body.split(start).nth(1).unwrap().split('<').next().unwrap().to_owned();
    let member = |name| after(&format!("<name>{name}</name><value><string>"));
    let (method, mut books) = (after("<methodName>"), books.lock().unwrap());
    books.calls.push(method.clone());
    if let Some((_, answer)) = books.broken.as_ref().filter(|(broken, _)| *broken == method) {
        return answer.clone();
    }
    let signed_in = headers.get("Koji-Session-Key").is_some_and(|key| key == "7-key");
    let named =
        || ["name", "version", "release", "arch"].map(member) == ["sample", "1.0", "1", "noarch"];
    let value = match &method[..] {
        "getRPM" if named() => {
            members(&[("id", "<int>11</int>"), ("build_id", "<i8>5</i8>"), ("epoch", "<nil/>")])
        }
        "getBuild" if after("<int>") == "5" => members(&[
            ("name", "<string>sample-source</string>"),
            ("version", "1.0"),
            ("release", "1"),
            ("volume_name", "archive"),
        ]),
        "queryRPMSigs" => {
            books.sigkey = member("sigkey");
            let found = "<value><struct/></value>".repeat(books.signature_headers.len());
            format!("<array><data>{found}</data></array>")
        }
        "sslLogin" if uri.path().ends_with("/ssllogin") => {
            books.signed_in_as = Some(member("proxyuser"));
            let by_header = ("header-auth", "<boolean>1</boolean>");
            members(&[("session-id", "<int>7</int>"), ("session-key", "7-key"), by_header])
        }
        "addRPMSig" if signed_in && after("<int>") == "11" => {
            books.signature_headers.push(BASE64_STANDARD.decode(after("<string>")).unwrap());
            "<nil/>".into()
        }
        "getRPM" | "logout" => "<nil/>".into(),
        _ => return fault("not allowed"),
    };
    format!(
        "<methodResponse>\n<params><param>\n<value>{value}</value></param></params></methodResponse>"
    )
}

fn members(members: &[(&str, &str)]) -> String {
    let member =
        |(name, value): &_| format!("<member><name>{name}</name><value>{value}</value></member>\n");
    format!("<struct>\n{}</struct>", members.iter().map(member).collect::<String>())
}
