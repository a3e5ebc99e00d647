//! Signed Subversion changesets, judged by the real `svn`, `svnadmin`, `svnserve` and `openssl`.

mod authors;
mod chain;
mod commit;
mod formats;
mod hard_cases;
mod hooks;
mod random_edits;
mod site;
mod tampering;
mod update;
mod verify;
