//! A program inside a copy of this executable.
//!
//! Patterns are compiled as a program runs, so it needs the whole compiler anyway. What is stored is
//! its sources, as the answers that the front end got when it asked for files.

use crate::input::Files;
use motif_frontend::{Flaw, Loader};
use motif_ir::host::describe;
use motif_pipeline::{Input, Strategy};
use serde_json::{Value, json};
use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const SECTION: &str = "motif";

/// `motif build` changes the last byte. On some systems, looking for a section that is not there
/// would read the whole executable at each start.
static MARK: [u8; 32] = *b"Motif: this executable has code0";

fn mark() -> &'static [u8; 32] {
    std::hint::black_box(&MARK)
}

/// A main file, and what it asked of the disk.
#[derive(Clone)]
pub struct Bundle(Rc<RefCell<Value>>);

fn key(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

impl Bundle {
    pub fn new(input: &Input, strategy: Option<Strategy>) -> Bundle {
        let text = motif_frontend::decode(&input.bytes).unwrap_or_default();
        let is_lazy = strategy.map(|it| it == Strategy::Matching);
        let contents = json!({"path": key(&input.path), "text": text, "is_lazy": is_lazy});
        Bundle(Rc::new(RefCell::new(contents)))
    }

    /// The one that this executable holds, if it was made by `motif build`.
    pub fn embedded() -> Option<Result<Bundle, String>> {
        (mark().last() == Some(&b'1')).then(|| {
            let section = libsui::find_section(SECTION).ok().flatten();
            let contents = section.and_then(|bytes| serde_json::from_slice(bytes).ok());
            let contents = contents.ok_or("this executable is damaged: build it again")?;
            Ok(Bundle(Rc::new(RefCell::new(contents))))
        })
    }

    pub fn main_file(&self) -> Input {
        let contents = self.0.borrow();
        let [path, text] = ["path", "text"].map(|it| contents[it].as_str().unwrap_or_default());
        Input { path: path.into(), bytes: text.into() }
    }

    pub fn strategy(&self) -> Option<Strategy> {
        let is_lazy = self.0.borrow()["is_lazy"].as_bool()?;
        Some(if is_lazy { Strategy::Matching } else { Strategy::Value })
    }

    /// The main file and the others that were read.
    pub fn paths(&self) -> Vec<PathBuf> {
        let contents = self.0.borrow();
        let others = contents["files"].as_object().into_iter().flatten();
        others.map(|(path, _)| path.into()).chain([self.main_file().path]).collect()
    }

    /// A loader that reads the disk, and adds its answers to this bundle.
    pub fn recorder(&self) -> Box<dyn Loader> {
        Box::new(Recorder { files: Files::fetching(), bundle: self.clone() })
    }

    /// The bytes of this executable, with the bundle inside.
    pub fn executable(&self) -> Result<Vec<u8>, String> {
        let own = std::env::current_exe().and_then(std::fs::read);
        let mut own =
            own.map_err(|error| format!("cannot read `motif` itself: {}", describe(&error)))?;
        let at =
            memchr::memmem::find(&own, mark()).ok_or("this copy of `motif` has been altered")?;
        own[at + MARK.len() - 1] = b'1';
        let (payload, mut made) = (self.0.borrow().to_string().into_bytes(), Vec::new());
        let outcome = if libsui::utils::is_elf(&own) {
            libsui::Elf::new(&own).append(SECTION, &payload, &mut made)
        } else if libsui::utils::is_pe(&own) {
            libsui::PortableExecutable::from(&own)
                .and_then(|it| it.write_resource(SECTION, payload)?.build(&mut made))
        } else {
            libsui::Macho::from(own)
                .and_then(|it| it.write_section(SECTION, payload)?.build_and_sign(&mut made))
        };
        outcome.map(|()| made).map_err(|error| format!("cannot make an executable: {error}"))
    }
}

impl Loader for Bundle {
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        match &self.0.borrow()["files"][key(path)] {
            Value::Null => Ok(None),
            found => found.as_str().map(|text| Some(text.into())).ok_or_else(String::new),
        }
    }

    fn link_target(&self, path: &Path) -> Option<PathBuf> {
        self.0.borrow()["links"][key(path)].as_str().map(PathBuf::from)
    }

    fn project_folders(&self, file: &Path, module: &str) -> Result<Vec<PathBuf>, Flaw> {
        let contents = self.0.borrow();
        let folders = contents["folders"][key(file)][module].as_array().into_iter().flatten();
        Ok(folders.filter_map(Value::as_str).map(PathBuf::from).collect())
    }
}

struct Recorder {
    files: Files,
    bundle: Bundle,
}

impl Loader for Recorder {
    /// A file that cannot be read is recorded as `false`. It still hides those that come after it.
    fn read(&self, path: &Path) -> Result<Option<Vec<u8>>, String> {
        let answer = self.files.read(path);
        if answer != Ok(None) {
            let bytes = answer.as_ref().ok().and_then(Option::as_ref);
            let text = bytes.and_then(|it| motif_frontend::decode(it).ok());
            self.bundle.0.borrow_mut()["files"][key(path)] = text.map_or(false.into(), Value::from);
        }
        answer
    }

    fn link_target(&self, path: &Path) -> Option<PathBuf> {
        let target = self.files.link_target(path)?;
        self.bundle.0.borrow_mut()["links"][key(path)] = key(&target).into();
        Some(target)
    }

    fn project_folders(&self, file: &Path, module: &str) -> Result<Vec<PathBuf>, Flaw> {
        let folders = self.files.project_folders(file, module)?;
        self.bundle.0.borrow_mut()["folders"][key(file)][module] =
            folders.iter().map(|folder| key(folder)).collect();
        Ok(folders)
    }
}
