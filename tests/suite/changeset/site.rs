//! A repository with hooks, two authors, and working copies of it.

use std::{
    fs,
    net::TcpListener,
    os::{fd::OwnedFd, unix::fs::PermissionsExt},
    path::{Path, PathBuf},
    process::{Command, Output},
    thread,
};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{
    pki::Party,
    tools::{chancery, printed, succeed, tool},
};

pub const BUILDER: &str = "builder";
pub const MANAGER: &str = "release-manager";

pub struct Site {
    directory: TempDir,
    pub ca: Party,
    pub builder: Party,
    pub url: String,
}

pub struct WorkingCopy<'a> {
    site: &'a Site,
    pub path: PathBuf,
}

impl Site {
    pub fn chained() -> Self {
        let site = Self::bare();
        site.install(&["--chain"]);
        site
    }

    pub fn unchained() -> Self {
        let site = Self::bare();
        site.install(&[]);
        site
    }

    /// With no hooks yet. The directory's name needs quoting in a shell and in a URL.
    pub fn bare() -> Self {
        let directory = tempfile::Builder::new().prefix("it's é ").tempdir().unwrap();
        let ca = Party::root("Authors CA");
        let (builder, manager) = (ca.client(BUILDER), ca.client(MANAGER));
        builder.write(directory.path(), BUILDER);
        manager.write(directory.path(), MANAGER);
        let url = url::Url::from_file_path(directory.path().join("repo")).unwrap().to_string();
        let site = Self { directory, ca, builder, url };
        site.set_authors(&(site.builder.certificate.pem() + &manager.certificate.pem()));
        site.create("repo");
        site
    }

    /// Switches to `svnserve` on a loopback port, one process to a connection, as under inetd.
    pub fn served(mut self, authz: &str) -> Self {
        let settings = "[general]\nanon-access = none\npassword-db = passwd\nauthz-db = authz\n";
        fs::write(self.path("repo/conf/svnserve.conf"), settings).unwrap();
        fs::write(
            self.path("repo/conf/passwd"),
            format!("[users]\n{BUILDER} = pw\n{MANAGER} = pw\n"),
        )
        .unwrap();
        fs::write(self.path("repo/conf/authz"), format!("[/]\n$authenticated = rw\n{authz}"))
            .unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        self.url = format!("svn://{}/repo", listener.local_addr().unwrap());
        let root = self.path("");
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                stream.set_nodelay(true).unwrap();
                let mut server = tool("svnserve");
                server.arg("--inetd").arg("--root").arg(&root);
                server
                    .stdin(OwnedFd::from(stream.try_clone().unwrap()))
                    .stdout(OwnedFd::from(stream));
                thread::spawn(move || server.status());
            }
        });
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn set_authors(&self, text: &str) {
        fs::write(self.path("authors.pem"), text).unwrap();
    }

    pub fn install(&self, options: &[&str]) -> String {
        succeed(
            self.changeset("install-hooks")
                .args(["repo", "--authors", "authors.pem"])
                .args(options),
        )
    }

    pub fn create(&self, name: &str) {
        succeed(self.tool("svnadmin").args(["create", name]));
    }

    pub fn script(&self, name: &str, body: &str) {
        // Written by a child, so that no other test's fork holds it open while it is run.
        fs::write(self.path("script"), format!("#!/bin/sh\n{body}\n")).unwrap();
        fs::set_permissions(self.path("script"), fs::Permissions::from_mode(0o755)).unwrap();
        succeed(self.tool("cp").args(["--remove-destination", "script", name]));
    }

    pub fn checkout(&self, name: &str) -> WorkingCopy<'_> {
        self.checkout_of("", name)
    }

    pub fn checkout_of(&self, path: &str, name: &str) -> WorkingCopy<'_> {
        succeed(self.svn().args(["checkout", &format!("{}{path}", self.url), name]));
        self.working_copy(name)
    }

    pub fn working_copy(&self, name: &str) -> WorkingCopy<'_> {
        WorkingCopy { site: self, path: self.path(name) }
    }

    /// Commits `file1`, `file2`, ... with the messages `Add number 1`, ...
    pub fn commit_files(&self, numbers: impl Iterator<Item = u32>) {
        let copy = self.checkout("files");
        for number in numbers {
            copy.add(&format!("file{number}"), format!("content {number}\n"));
            succeed(copy.committing(BUILDER).args(["-m", &format!("Add number {number}")]));
        }
    }

    pub fn youngest(&self) -> u64 {
        succeed(self.tool("svnlook").args(["youngest", "repo"])).trim().parse().unwrap()
    }

    pub fn revision_property(&self, revision: u64, name: &str) -> String {
        succeed(self.tool("svnlook").args([
            "propget",
            "--revprop",
            "repo",
            name,
            &format!("-r{revision}"),
        ]))
    }

    pub fn dump(&self) -> String {
        succeed(self.tool("svnadmin").args(["dump", "--quiet", "repo"]))
    }

    pub fn load(&self, name: &str, dump: &str) {
        self.create(name);
        fs::write(self.path("dump"), dump).unwrap();
        succeed(self.tool("svnadmin").args(["load", "--quiet", "--file", "dump", name]));
    }

    pub fn verifying(&self, location: &str) -> Command {
        let mut command = self.changeset("verify");
        command.args([location, "--authors", "authors.pem"]).args(credentials(BUILDER));
        command
    }

    /// Each revision's verdict, once the exit code has been found to agree with them.
    pub fn verdicts(&self, location: &str, options: &[&str]) -> Vec<String> {
        let output = self.verifying(location).arg("--json").args(options).output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout)
            .unwrap_or_else(|_| panic!("{}", printed(&output)));
        assert_eq!(output.status.code(), Some(i32::from(report["sound"] != true)));
        let revisions = report["revisions"].as_array().unwrap();
        revisions.iter().map(|it| it["verdict"].as_str().unwrap().to_owned()).collect()
    }

    /// Both from whole texts and from deltas.
    #[track_caller]
    pub fn assert_sound(&self) {
        succeed(&mut self.verifying("repo"));
        succeed(&mut self.verifying(&self.url));
    }

    pub fn changeset(&self, verb: &str) -> Command {
        let mut command = chancery();
        command.args(["changeset", verb]).env_remove("XDG_STATE_HOME");
        self.at_home(command)
    }

    pub fn svn(&self) -> Command {
        let mut command = self.tool("svn");
        command.args(credentials(BUILDER));
        command
    }

    pub fn tool(&self, name: &str) -> Command {
        self.at_home(tool(name))
    }

    fn at_home(&self, mut command: Command) -> Command {
        command.current_dir(self.path("")).env("HOME", self.path("")).env_remove("SVN_EDITOR");
        // Subversion would otherwise wait for the clock to tick after every change of a file.
        command.env("SVN_I_LOVE_CORRUPTED_WORKING_COPIES_SO_DISABLE_SLEEP_FOR_TIMESTAMPS", "yes");
        command
    }
}

impl WorkingCopy<'_> {
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }

    pub fn add(&self, name: &str, content: impl AsRef<[u8]>) {
        self.write(name, content);
        self.svn(&["add", "--parents", "--", &format!("{}@", self.path.join(name).display())]);
    }

    #[track_caller]
    pub fn svn(&self, arguments: &[&str]) -> String {
        succeed(self.running_svn().args(arguments))
    }

    pub fn running_svn(&self) -> Command {
        let mut command = self.site.svn();
        command.current_dir(&self.path);
        command
    }

    /// Commits as `builder`, and requires a new revision.
    #[track_caller]
    pub fn commit(&self, arguments: &[&str]) {
        let output = succeed(self.committing(BUILDER).args(["-m", "A change"]).args(arguments));
        assert!(output.contains("Committed revision"), "{output}");
    }

    pub fn committing(&self, user: &str) -> Command {
        self.signing_with(user, user)
    }

    pub fn signing_with(&self, stem: &str, user: &str) -> Command {
        self.signing("commit", stem, user)
    }

    /// Any command that makes a signed revision.
    pub fn signing(&self, verb: &str, stem: &str, user: &str) -> Command {
        let mut command = self.changeset(verb);
        command.arg("--cert").arg(self.site.path(&format!("{stem}.pem")));
        command.arg("--key").arg(self.site.path(&format!("{stem}.key"))).args(credentials(user));
        command
    }

    pub fn updating(&self) -> Command {
        let mut command = self.changeset("update");
        command.arg("--authors").arg(self.site.path("authors.pem")).args(credentials(BUILDER));
        command
    }

    pub fn changeset(&self, verb: &str) -> Command {
        let mut command = self.site.changeset(verb);
        command.current_dir(&self.path);
        command
    }

    pub fn has(&self, name: impl AsRef<Path>) -> bool {
        self.path.join(name).exists()
    }
}

fn credentials(user: &str) -> [&str; 6] {
    ["--username", user, "--password", "pw", "--no-auth-cache", "--non-interactive"]
}

/// Runs a command that must exit with 1 and say this.
#[track_caller]
pub fn refused(command: &mut Command, words: &str) -> Output {
    let output = command.output().unwrap();
    assert!(printed(&output).contains(words), "no {words:?} in:\n{}", printed(&output));
    assert_eq!(output.status.code(), Some(1), "{}", printed(&output));
    output
}
