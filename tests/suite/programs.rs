//! Properties of whole sets of programs.

use crate::{files, motif};

#[test]
fn ordinary_programs_draw_no_warning() {
    for folder in ["examples", "bench", "tests/cases/library", "tests/cases/modules"] {
        for path in files(folder, &["motif"]) {
            let source = std::fs::read(&path).unwrap();
            if String::from_utf8_lossy(&source).contains("\nexternal ") {
                let hosted = motif::Program::new(&path, source).function("any", || ());
                assert_eq!(hosted.check().unwrap(), [""; 0]);
                continue;
            }
            let ran = motif(&["check", "--deny-warnings", path.to_str().unwrap()], "");
            assert!(ran.status == 0 && !ran.errors.contains("warning"), "{ran:?}");
        }
    }
}

#[test]
fn generated_programs_agree() {
    let folder = tempfile::tempdir().unwrap();
    let summary = motif(&["fuzz", "--count=300", "--save-to", folder.path().to_str().unwrap()], "");
    assert!(summary.success().contains("300 programs, 0 disagreements"));
}
