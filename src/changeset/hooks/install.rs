//! Writing the two hook scripts into a repository. A hook that is there already keeps running.

use std::{
    env,
    fs::{self, File, Permissions},
    io::Write,
    os::unix::fs::{MetadataExt, PermissionsExt, chown},
    path::{Path, PathBuf},
};

use super::{nonces, refused, state_directory, turn};
use crate::changeset::{
    Authors, Error, Result,
    policy::{self, Policy},
    svn::Repository,
};

const OPENING: &str = "#!/bin/sh\n# Written by `chancery changeset install-hooks`";
const PRE_COMMIT: &str = "pre-commit";
const PRE_REVPROP_CHANGE: &str = "pre-revprop-change";

pub struct Installed {
    pub policy: Policy,
    /// Where the hook reads the author list at every commit.
    pub authors: PathBuf,
    /// The hooks that were there before, under their new names.
    pub kept: Vec<PathBuf>,
}

/// May be run again at any time. It never moves the start of signing, and never ends a chain.
pub fn install(repository: &Repository, authors: &Path, chained: bool) -> Result<Installed> {
    Authors::read(authors)?;
    if !authors.is_file() {
        return Err(refused("the hook reads the author list at every commit; save it as a file"));
    }
    let authors = std::path::absolute(authors)?;
    let before = Policy::of(&repository.revision_properties(0)?)?;
    let hooks = repository.path().join("hooks");
    let mut kept = Vec::new();
    for name in [PRE_COMMIT, PRE_REVPROP_CHANGE] {
        kept.extend(keep(&hooks.join(name))?);
    }
    create_state(repository)?;
    nonces::recover(repository)?;

    // This hook refuses everything until the policy is set, so the start cannot be overtaken.
    write(&hooks, PRE_COMMIT, &pre_commit_script(&authors)?)?;
    let policy = match before {
        Some(before) => Policy { chained: chained || before.chained, ..before },
        None => Policy { start: repository.youngest()? + 1, chained },
    };
    write(&hooks, PRE_REVPROP_CHANGE, &pre_revprop_change_script(policy.start))?;
    let value = policy.to_string();
    repository.set_revision_property(["-r", "0"], policy::PROPERTY, value.as_bytes())?;
    Ok(Installed { policy, authors, kept })
}

/// Gives somebody else's hook a second name, under which our script calls it.
fn keep(hook: &Path) -> Result<Option<PathBuf>> {
    let kept = hook.with_extension("before-chancery");
    let is_ours = fs::read(hook).is_ok_and(|script| script.starts_with(OPENING.as_bytes()));
    match (hook.symlink_metadata(), kept.symlink_metadata()) {
        (Ok(_), Err(_)) if !is_ours => fs::hard_link(hook, &kept).map_err(Error::file(&kept))?,
        (Ok(hook_file), Ok(kept_file)) if !is_ours && hook_file.ino() != kept_file.ino() => {
            return Err(Error::Refused(format!(
                "both {} and {} are somebody else's hooks; merge them into the first, remove the \
                 second, and run this again",
                hook.display(),
                kept.display()
            )));
        }
        (_, Err(_)) => return Ok(None),
        _ => {}
    }
    Ok(Some(kept))
}

/// Whoever may write the repository's database may write our state, even if root installs it.
fn create_state(repository: &Repository) -> Result<()> {
    let database = repository.path().join("db");
    let model = database.metadata().map_err(Error::file(&database))?;
    let adopt = |path: &Path, mode| {
        // Only root may give files away, and anybody else is a writer of the repository already.
        let _ = chown(path, Some(model.uid()), Some(model.gid()))
            .or_else(|_| chown(path, None, Some(model.gid())));
        fs::set_permissions(path, Permissions::from_mode(mode))
    };
    for directory in [state_directory(repository), nonces::directory(repository)] {
        if !directory.exists() {
            fs::create_dir(&directory)
                .and_then(|()| adopt(&directory, model.mode()))
                .map_err(Error::file(&directory))?;
        }
    }
    let turn = turn::file(repository);
    if !turn.exists() {
        File::create(&turn)
            .and_then(|_| adopt(&turn, model.mode() & 0o666))
            .map_err(Error::file(&turn))?;
    }
    Ok(())
}

fn pre_commit_script(authors: &Path) -> Result<String> {
    // Subversion gives a hook an empty environment.
    let path = env::var_os("PATH").unwrap_or_default();
    let tools = env::split_paths(&path).find(|directory| directory.join("svnlook").is_file());
    let tools = quoted(&std::path::absolute(tools.unwrap_or_else(|| "/usr/bin".into()))?)?;
    let (chancery, authors) = (quoted(&env::current_exe()?)?, quoted(authors)?);
    Ok(format!(
        r#"# It goes first, because a commit that passes ours has taken its turn in the chain.
if [ -e "$kept" ]; then "$kept" "$@" || exit; fi
PATH={tools}:/usr/bin:/bin exec {chancery} changeset pre-commit --authors {authors} -- "$1" "$2"
"#
    ))
}

fn pre_revprop_change_script(start: u64) -> String {
    format!(
        r#"case "$4" in
svn:signature | chancery:*) protected=yes ;;
svn:log | svn:author | svn:date) if [ "$2" -lt {start} ]; then protected=; else protected=yes; fi ;;
*) protected= ;;
esac
if [ -n "$protected" ]; then
    printf '%s\n' "$4 cannot be changed: this repository's revisions are signed" >&2
    exit 1
fi
if [ -e "$kept" ]; then exec "$kept" "$@"; fi
printf '%s\n' "revision properties cannot be changed here; to allow it, create the hook $kept" >&2
exit 1
"#
    )
}

fn write(hooks: &Path, name: &str, body: &str) -> Result<()> {
    let script = format!(
        "{OPENING}, which will overwrite any edit.\n\
         # Your own hook belongs in this file:\n\
         kept=\"$1/hooks/{name}.before-chancery\"\n{body}"
    );
    let replace = || {
        let mut file = tempfile::NamedTempFile::new_in(hooks)?;
        file.write_all(script.as_bytes())?;
        file.as_file().set_permissions(Permissions::from_mode(0o755))?;
        file.as_file().sync_all()?;
        Ok(file.into_temp_path().persist(hooks.join(name))?)
    };
    replace().map_err(Error::file(&hooks.join(name)))
}

fn quoted(path: &Path) -> Result<String> {
    let text = path.to_str();
    let text = text.ok_or_else(|| Error::Refused(format!("{} is not UTF-8", path.display())))?;
    Ok(format!("'{}'", text.replace('\'', r"'\''")))
}
