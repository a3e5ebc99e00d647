//! Changes that need no working copy: copying, moving, making and deleting by URL.
//!
//! `svnmucc` sends them, because it does exactly what it is told. `svn copy` also rewrites the
//! copy's `svn:mergeinfo`, in a way that the hook and a verifier would not see alike.

mod plan;

use self::plan::Plan;
use super::{
    Error, Result,
    manifest::is_within,
    svn::{Client, Info, decoded, literal},
    working::Pending,
};

/// The last URL is the destination. A source may end in `@REV`.
pub struct Copying<'a> {
    pub urls: &'a [String],
    pub revision: Option<&'a str>,
    pub parents: bool,
    pub deletes_sources: bool,
}

/// A path that may not exist yet.
struct Place {
    path: String,
    /// It, or else the nearest node above it.
    nearest: Info,
}

pub fn copy(client: &Client, wanted: &Copying) -> Result<Pending> {
    let (destination, sources) = match wanted.urls.split_last() {
        Some((destination, sources)) if !sources.is_empty() => (destination, sources),
        _ => return Err(Error::Refused("give a source and a destination".into())),
    };
    let Place { path, nearest } = Place::of(client, destination)?;
    let is_into = nearest.path == path || sources.len() > 1;
    let mut plan = Plan::new(nearest.clone());
    for source in sources {
        let source = match wanted.deletes_sources {
            true => Place::existing(client, source)?,
            false => copy_source(client, source, wanted.revision)?,
        };
        let name = source.path.rsplit('/').next().unwrap_or_default();
        let target = if is_into { format!("{path}/{name}") } else { path.clone() };
        let target = target.trim_matches('/');
        if wanted.deletes_sources && is_within(target, &source.path) {
            return Err(Error::Refused(format!("/{} cannot be moved into itself", source.path)));
        }
        plan.make_room(target, &nearest.path, wanted.parents)?;
        plan.copy(&source, target)?;
        if wanted.deletes_sources {
            plan.delete(&source)?;
        }
    }
    Ok(plan.into())
}

pub fn make_directories(client: &Client, urls: &[String], parents: bool) -> Result<Pending> {
    let mut places = urls.iter().map(|it| Place::of(client, it)).collect::<Result<Vec<_>>>()?;
    places.sort_by(|one, other| one.path.cmp(&other.path));
    places.dedup_by(|one, other| one.path == other.path && one.nearest.uuid == other.nearest.uuid);
    let mut plan = Plan::new(first(places.iter().map(|place| &place.nearest))?);
    for Place { path, nearest } in &places {
        plan.require_same_repository(nearest)?;
        plan.make_room(path, &nearest.path, parents)?;
        plan.make_directory(path);
    }
    Ok(plan.into())
}

pub fn delete(client: &Client, urls: &[String]) -> Result<Pending> {
    let nodes = urls.iter().map(|it| Place::existing(client, it)).collect::<Result<Vec<_>>>()?;
    let mut plan = Plan::new(first(nodes.iter())?);
    for (place, node) in nodes.iter().enumerate() {
        plan.require_same_repository(node)?;
        let covers = |(at, other): (usize, &Info)| {
            is_within(&node.path, &other.path) && (node.path != other.path || at < place)
        };
        if !nodes.iter().enumerate().any(covers) {
            plan.delete(node)?;
        }
    }
    Ok(plan.into())
}

impl Place {
    fn of(client: &Client, typed: &str) -> Result<Self> {
        let whole = require_url(typed)?.strip_suffix('@').unwrap_or(typed).trim_end_matches('/');
        let (mut above, mut names) = (whole, Vec::new());
        loop {
            // `^` alone would be a file's name.
            let target = literal(if above == "^" { "^/" } else { above });
            if let Some(nearest) = client.existing(&[target])?.pop() {
                names.push(nearest.path.clone());
                names.retain(|name| !name.is_empty() && name != ".");
                names.reverse();
                return Ok(Self { path: names.join("/"), nearest });
            }
            let (parent, name) = above.rsplit_once('/').ok_or_else(|| missing(typed))?;
            names.push(decoded(name)?);
            above = parent;
        }
    }

    fn existing(client: &Client, typed: &str) -> Result<Info> {
        let Self { path, nearest } = Self::of(client, typed)?;
        Some(nearest).filter(|node| node.path == path).ok_or_else(|| missing(typed))
    }
}

/// Where the node was in the revision that is copied. That revision is then named by number.
fn copy_source(client: &Client, typed: &str, revision: Option<&str>) -> Result<Info> {
    let flags = Vec::from_iter(revision.into_iter().flat_map(|revision| ["-r", revision]));
    client.info(&flags, &[require_url(typed)?.into()])?.pop().ok_or_else(|| missing(typed))
}

fn first<'a>(mut nodes: impl Iterator<Item = &'a Info>) -> Result<Info> {
    nodes.next().cloned().ok_or(Error::Refused("give a URL".into()))
}

fn require_url(typed: &str) -> Result<&str> {
    if typed.contains("://") || typed.starts_with("^/") {
        return Ok(typed);
    }
    Err(Error::Refused(format!(
        "{typed} is not a URL; in a working copy, use `svn` and then `chancery changeset commit`"
    )))
}

fn missing(typed: &str) -> Error {
    Error::Refused(format!("there is nothing at {typed}"))
}
