//! The client meeting a server that it cannot trust, at a real pseudo-terminal and without one.

use std::{fs, process::Command};

use chancery::trust::{time::now, tls::ClientAuth};
use tempfile::TempDir;

use super::{assert_says, handshakes::Echo};
use crate::support::{
    pki::{DAY, Party, Spec},
    tools::{chancery, printed},
};

const ALL_CHOICES: &str = "(t)emporarily, (f)orever, (n)ot at all? ";
const NOT_FOREVER: &str = "(t)emporarily, (n)ot at all? ";

/// A user's machine, and a server whose reply `chancery cert authors` prints as it comes.
struct Desk {
    home: TempDir,
    echo: Echo,
}

impl Desk {
    fn facing(server: &Party) -> Self {
        Self { home: TempDir::new().unwrap(), echo: Echo::start(server, ClientAuth::None) }
    }

    fn url(&self) -> String {
        format!("https://127.0.0.1:{}", self.echo.port)
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(chancery().get_program());
        command.env_clear().env("HOME", self.home.path()).current_dir(&self.home);
        command.env("CHANCERY_URL", self.url()).env("CHANCERY_TOKEN", "a token");
        command.args(words.split_whitespace());
        command
    }

    /// Without a terminal: whether it succeeded, and what it printed.
    fn run(&self, words: &str) -> (bool, String) {
        let output = self.command(words).output().unwrap();
        (output.status.success(), printed(&output))
    }

    fn is_trusted(&self) -> bool {
        self.run("cert authors").0
    }

    /// At a terminal, giving each answer when it is asked with `question`. Returns all it showed.
    fn answer(&self, options: &str, question: &str, answers: &[&str]) -> String {
        let command = self.command(&format!("cert authors {options}"));
        let mut session = rexpect::session::spawn_command(command, Some(120_000)).unwrap();
        let mut shown = String::new();
        for answer in answers {
            shown += &session.exp_string(question).unwrap();
            session.send_line(answer).unwrap();
        }
        shown + &session.exp_eof().unwrap()
    }
}

#[test]
fn an_unknown_ca_can_be_trusted_not_at_all_once_or_forever() {
    let server = Party::root("CA").server("localhost");
    let desk = Desk::facing(&server);
    let refused = desk.answer("", ALL_CHOICES, &["what?", "n"]);
    assert_says(&refused, "unknown CA");
    assert_says(&refused, &server.certificate.fingerprint().with_colons());
    assert_says(&refused, "nothing was sent");
    assert_says(desk.answer("", ALL_CHOICES, &[""]), "nothing was sent");
    assert_says(desk.answer("", ALL_CHOICES, &["t"]), "[]");
    assert!(!desk.is_trusted());

    assert_says(desk.answer("", ALL_CHOICES, &["f"]), "[]");
    assert!(desk.is_trusted());
    let file = format!(".config/chancery/servers/{}.json", server.certificate.fingerprint());
    assert!(desk.home.path().join(file).is_file());

    desk.echo.identity.replace(&Party::root("CA").server("localhost").identity()).unwrap();
    assert_says(desk.run("cert authors").1, "has changed");
    assert_says(desk.answer("", ALL_CHOICES, &["f"]), "has changed");
    assert_eq!(desk.run("server list").1.matches("CN=localhost").count(), 1);
}

#[test]
fn any_other_problem_rules_out_forever() {
    let ca = Party::root("CA");
    for (spec, words) in [
        (Spec::server("localhost").expired(), "expired at"),
        (Spec::server("localhost").valid(now() + DAY, now() + 2 * DAY), "not valid until"),
        (Spec::client("x").extension("subjectAltName", "DNS:other.test"), "other.test"),
    ] {
        let server = ca.issue(spec);
        let desk = Desk::facing(&server);
        let shown = desk.answer("", NOT_FOREVER, &["f", "t"]);
        ["unknown CA", words, "[]"].iter().for_each(|words| assert_says(&shown, words));
        let fingerprint = server.certificate.fingerprint();
        let (done, text) =
            desk.run(&format!("server trust {} --fingerprint {fingerprint}", desk.url()));
        assert!(!done && !desk.is_trusted(), "{text}");
    }
}

#[test]
fn forever_pardons_only_the_unknown_ca() {
    let server =
        Party::root("CA").issue(Spec::client("x").extension("subjectAltName", "IP:127.0.0.1"));
    let desk = Desk::facing(&server);
    desk.answer("", ALL_CHOICES, &["f"]);
    let (done, text) =
        desk.run(&format!("cert authors --url https://localhost:{}", desk.echo.port));
    assert!(!done);
    assert_says(text, "does not match the host name localhost");
}

#[test]
fn a_revoked_certificate_gets_no_prompt_even_if_it_was_trusted_forever() {
    let (ca, source) = (Party::root("CA"), super::source::Source::start());
    let server = ca.issue(source.with_crl(Spec::server("localhost"), "crl"));
    let desk = Desk::facing(&server);
    desk.answer("", ALL_CHOICES, &["f"]);
    ca.write(&desk.home, "ca");
    source.serve("crl", ca.crl(&[&server]).der());
    fs::write(desk.home.path().join("both"), ca.chain_pem() + &ca.crl(&[&server]).pem()).unwrap();
    for options in ["--ca-file both", "--ca-file ca.pem --revocation soft"] {
        let shown = desk.answer(options, "", &[]);
        assert_says(&shown, "was revoked");
        assert!(!shown.contains("(t)"), "{shown}");
    }
}

#[test]
fn without_a_terminal_it_prints_the_command_that_trusts_the_server() {
    let server = Spec::server("localhost").self_signed();
    let (desk, fingerprint) = (Desk::facing(&server), server.certificate.fingerprint().to_string());
    let (done, refusal) = desk.run("cert authors");
    assert!(!done);
    let command = refusal.lines().find_map(|line| line.trim().strip_prefix("chancery ")).unwrap();

    let (done, text) = desk.run(&command.replace(&fingerprint, &"0".repeat(64)));
    assert!(!done && !desk.is_trusted(), "{text}");
    for name in [desk.url(), fingerprint.clone()] {
        assert!(desk.run(command).0 && desk.is_trusted());
        assert_says(desk.run("server list --json").1, &fingerprint);
        assert!(desk.run(&format!("server forget {name}")).0 && !desk.is_trusted());
        assert!(!desk.run(&format!("server forget {name}")).0);
    }
}
