//! Fetching a git dependency into the user's cache.
//!
//! A checkout is made in a draft folder and then renamed, so one that is in the cache is whole.

use motif_ir::host::describe;
use sha2::{Digest, Sha256};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Why there is no checkout. Each has a sentence that may be empty.
pub enum Failure {
    Address(String),
    Rev(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        Failure::Address(format!("cannot write to the cache: {}", describe(&error)))
    }
}

/// Where the checkout of this commit is, or will be.
pub fn checkout_folder(address: &OsStr, rev: &str) -> Result<PathBuf, Failure> {
    let cache = crate::folders::cache().ok_or_else(|| {
        Failure::Address("there is no folder for a cache: set HOME or XDG_CACHE_HOME".to_owned())
    })?;
    let digest = Sha256::digest([address.as_encoded_bytes(), rev.as_bytes()].join(&0));
    let name: String = digest[..16].iter().map(|byte| format!("{byte:02x}")).collect();
    Ok(cache.join("git").join(name))
}

pub fn fetch(name: &str, address: &OsStr, rev: &str, folder: &Path) -> Result<(), Failure> {
    if address.as_encoded_bytes().starts_with(b"-") {
        return Err(Failure::Address("an address does not start with `-`".to_owned()));
    }
    let is_plain = |char: char| char.is_ascii_alphanumeric() || "._-+/".contains(char);
    if rev.starts_with('-') || !rev.chars().all(is_plain) {
        return Err(Failure::Rev("a `rev` is the hash of a commit, or a tag".to_owned()));
    }
    let drafts = folder.with_extension("partial");
    fs::create_dir_all(folder.parent().unwrap_or(folder))?;
    let lock = File::create(folder.with_extension("lock"))?;
    lock.lock()?;
    if folder.is_dir() {
        return Ok(());
    }
    // The `git` of a fetch that was cut short may still be writing, so each has its own draft.
    fs::create_dir_all(&drafts)?;
    let draft = tempfile::tempdir_in(&drafts)?.keep().join("checkout");
    let outcome = check_out(name, address, rev, &draft).and_then(|()| {
        fs::remove_dir_all(draft.join(".git"))?;
        Ok(fs::rename(&draft, folder)?)
    });
    let _ = fs::remove_dir_all(drafts);
    outcome
}

fn check_out(name: &str, address: &OsStr, rev: &str, draft: &Path) -> Result<(), Failure> {
    let mut clone = git();
    clone.args(["clone", "--no-checkout", "--no-local", "--template=", "--origin=origin"]);
    if io::stderr().is_terminal() {
        let _ = writeln!(io::stderr(), "Fetching {name}");
        clone.arg("--progress").stderr(Stdio::inherit());
    } else {
        clone.arg("--quiet").env("GIT_TERMINAL_PROMPT", "0");
    }
    output_of(clone.arg("--").arg(address).arg(draft)).map_err(Failure::Address)?;
    let inside = |arguments: &[&str]| output_of(git().current_dir(draft).args(arguments));
    let commit = |name: String| {
        inside(&["rev-parse", "--verify", "--end-of-options", &format!("{name}^{{commit}}")]).ok()
    };
    // A branch or a tag could be given the name of another commit.
    let by_hash = || {
        let found = inside(&["rev-parse", &format!("--disambiguate={rev}")]).ok()?;
        let commits = found.lines().filter_map(|object| commit(object.to_owned()));
        <[String; 1]>::try_from(commits.collect::<Vec<_>>()).ok().map(|[only]| only)
    };
    let is_hash = rev.chars().all(|char| char.is_ascii_hexdigit());
    let found = is_hash.then(by_hash).flatten().or_else(|| commit(format!("refs/tags/{rev}")));
    let Some(hash) = found else {
        return Err(Failure::Rev(match commit(format!("refs/remotes/origin/{rev}")) {
            Some(tip) => format!("it is a branch, which can move; today it is at rev = \"{tip}\""),
            None => String::new(),
        }));
    };
    inside(&["checkout", "--quiet", "--detach", &hash]).map(drop).map_err(Failure::Address)
}

/// A `git` that runs nothing of the repository's, and checks it out the same on every machine.
fn git() -> Command {
    const SETTINGS: [&str; 5] = [
        "protocol.ext.allow=never",
        "core.hooksPath=/dev/null",
        "core.fsmonitor=false",
        "core.symlinks=false",
        "core.autocrlf=false",
    ];
    let mut command = Command::new("git");
    command.args(SETTINGS.iter().flat_map(|setting| ["-c", setting])).stdin(Stdio::null());
    // In a hook, these name the user's own repository.
    for name in ["DIR", "WORK_TREE", "INDEX_FILE", "OBJECT_DIRECTORY", "COMMON_DIR", "NAMESPACE"] {
        command.env_remove(format!("GIT_{name}"));
    }
    command
}

fn output_of(command: &mut Command) -> Result<String, String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_owned();
    match command.output() {
        Ok(ended) if ended.status.success() => Ok(text(&ended.stdout)),
        Ok(ended) if ended.stderr.is_empty() => Err(format!("git ended with {}", ended.status)),
        Ok(ended) => Err(text(&ended.stderr)),
        Err(error) => Err(format!("cannot run git: {}", describe(&error))),
    }
}
