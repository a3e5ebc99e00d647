//! Signed Subversion changesets, judged by the real `svn`, `svnadmin`, `svnserve`, Apache and `openssl`.

mod apache;
mod authors;
mod chain;
mod commit;
mod formats;
mod hard_cases;
mod hooks;
mod manual;
mod part_of_a_repository;
mod random_edits;
mod site;
mod tampering;
mod two_answers;
mod update;
mod urls;
mod verify;
