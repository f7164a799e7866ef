//! The library has the types that it states. No program checks it, so that each starts quickly.

use motif_frontend::{Arena, Frontend, Library, Loader};
use std::path::Path;

struct NoFiles;

impl Loader for NoFiles {
    fn read(&self, _: &Path) -> Result<Option<Vec<u8>>, String> {
        Ok(None)
    }
}

#[test]
fn the_library_draws_no_warning() {
    let library = Library {
        modules: motif_stdlib::MODULES,
        internals: motif_stdlib::INTERNALS,
        recent: motif_stdlib::RECENT,
        latest: motif_stdlib::LATEST,
        left_out: motif_stdlib::LEFT_OUT,
        replaced: motif_stdlib::REPLACED,
    };
    let arena = Arena::default();
    let mut front = Frontend::new(&arena, Box::new(NoFiles), library);
    let diagnostics = front.check_library();
    let report: String = diagnostics.iter().map(|it| it.render(front.sources(), false)).collect();
    assert!(report.is_empty(), "{report}");
}

#[test]
fn each_documented_value_has_a_type() {
    for (module, source) in motif_stdlib::MODULES {
        for (comment, next) in source.lines().zip(source.lines().skip(1)) {
            assert!(!(comment.starts_with("(** ") && next.starts_with("let ")), "{module}: {next}");
        }
    }
}
