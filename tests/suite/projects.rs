//! `motif.toml`, dependencies, `motif new` and `motif build`.

use crate::folder::Folder;
use crate::{MOTIF, ROOT, finish};
use std::fs;
use std::process::Command;

const APP: &str = "name = \"app\"\n[dependencies]\n";

/// A repository `lexer`, with a tag `v1` and a later commit. Gives the hash of the first.
fn repository(folder: &Folder) -> String {
    folder.write("lexer/motif.toml", "name = \"lexer\"");
    folder
        .write("lexer/src/lexer.motif", "let () = print_string \"loaded \" let version = Inner.n");
    folder.write("lexer/src/inner.motif", "let n = 1");
    let script = "cd lexer; g() { git -c user.name=t -c user.email=t@example.org \"$@\"; }
        g init -q -b trunk; g add .; g commit -qm one; g tag v1; g rev-parse --short HEAD
        echo 'let n = 2' > src/inner.motif; g commit -qam two";
    folder.shell(script).success().trim().to_owned()
}

fn depend(folder: &Folder, line: &str) {
    folder.write("app/motif.toml", format!("{APP}{line}\n"));
}

#[test]
fn a_new_project_runs_and_passes_its_test() {
    for name in ["my-tool", "list", "main", "Check"] {
        let folder = Folder::new();
        folder.motif("", &["new", name]).success();
        assert_eq!(folder.motif(name, &["run", "--", "you"]).success(), "Hello, you!\n");
        assert_eq!(folder.motif(name, &["check", "--deny-lints"]).success(), "");
        assert_eq!(
            folder.motif(&format!("{name}/tests"), &["test"]).success(),
            "1 passed, 0 failed\n"
        );
        assert_eq!(folder.motif(&format!("{name}/src"), &["run"]).success(), "Hello, world!\n");
    }
}

#[test]
fn new_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("tool/notes", "mine");
    folder.motif("", &["new", "tool"]).fails(2, "the folder is not empty");
    folder.motif("", &["new", "tool/notes"]).fails(2, "cannot make a project");
    folder.motif("", &["new", "a\"b"]).fails(2, "a name starts with a letter");
    assert_eq!(folder.shell("find . -type f; cat tool/notes").success(), "./tool/notes\nmine");
}

#[test]
fn modules_are_found_in_order() {
    let folder = Folder::new();
    depend(&folder, "stack = { path = \"../stack\" }");
    folder.write("app/tests/t.motif", "print (Stack.length (Stack.create ()), Other.n)");
    let places = ["app/tests/stack", "app/tests/Stack", "app/src/stack", "stack/src/stack"];
    for (index, place) in places.iter().enumerate().rev() {
        folder.write(&format!("{place}.motif"), format!("let length _ = {index}"));
        folder.write("app/tests/other.ml", "let n = 7");
        assert_eq!(
            folder.motif("", &["run", "app/tests/t.motif"]).success(),
            format!("({index}, 7)\n")
        );
    }
    folder.write("lone/stack.ml", "let length _ = 9");
    folder.write("lone/check.ml", "let int = 9");
    assert_eq!(
        folder.motif("lone", &["eval", "Stack.length (Stack.create ()), Check.int"]).success(),
        "(0, 9)\n"
    );
    assert_eq!(folder.shell("cd app; echo 'Stack.length 0;;' | motif").success(), "2\n");
}

#[test]
fn a_dependency_that_two_projects_share_runs_once() {
    let folder = Folder::new();
    depend(&folder, "left = { path = \"../left\" }\nbase = { path = \"../left/../base/\" }");
    folder.write("left/motif.toml", "name = \"left\"\ndependencies.base.path = \"../base\"");
    folder.write("left/src/left.motif", "let () = incr Base.count");
    folder.write("base/src/base.motif", "let count = ref 0 let%test \"its own\" = false");
    folder.write("app/src/main.motif", "open Left ;; !Base.count");
    assert_eq!(folder.motif("app", &["run"]).success(), "1\n");
    assert_eq!(folder.motif("app", &["test"]).output, "0 passed, 0 failed\n");
}

#[test]
fn a_git_dependency_is_fetched_once_at_its_rev() {
    let folder = Folder::new();
    for rev in [repository(&folder), "v1".to_owned()] {
        depend(&folder, &format!("lexer = {{ git = \"../lexer\", rev = \"{rev}\" }}"));
        folder.write("app/src/main.motif", "List.length []");
        assert_eq!(folder.motif("app", &["run"]).success(), "0\n");
        folder.write("app/src/main.motif", "Lexer.version");
        assert_eq!(
            folder.shell("cd app/src; PATH=/nowhere \"$MOTIF\" run").success(),
            "loaded 1\n"
        );
    }
}

#[test]
fn a_bad_git_dependency_is_refused_at_its_place() {
    let folder = Folder::new();
    repository(&folder);
    folder.write("app/src/main.motif", "Lexer.version");
    for (address, rev, message) in [
        ("../lexer", "0123abc", "`0123abc` is no commit or tag of ../lexer"),
        ("../lexer", "trunk", "it is a branch"),
        ("../lexer", "--output=made", "a `rev` is the hash of a commit"),
        ("--upload-pack=touch made", "v1", "an address does not start with `-`"),
        ("ext::touch made", "v1", "cannot fetch `lexer`"),
        ("../absent", "v1", "cannot fetch `lexer`"),
    ] {
        depend(&folder, &format!("lexer = {{ git = \"{address}\", rev = \"{rev}\" }}"));
        let ran = folder.motif("app", &["run"]);
        ran.fails(2, message);
        ran.fails(2, "motif.toml:3:");
    }
    assert_eq!(folder.shell("find . -name made").success(), "");
}

#[test]
fn a_fetch_that_is_cut_short_is_made_again() {
    let folder = Folder::new();
    repository(&folder);
    depend(&folder, "lexer = { git = \"../lexer\", rev = \"v1\" }");
    folder.write("app/src/main.motif", "Lexer.version");
    // This `git` ends Motif while the files are being checked out.
    let git = "case \"$*\" in *--detach*) mkdir src; kill -9 $PPID;; *) PATH=${PATH#*:} git \"$@\";; esac";
    folder.write("bin/git", format!("#!/bin/sh\n{git}\n"));
    let cut = folder.shell("chmod +x bin/git; PATH=$PWD/bin:$PATH; cd app; motif run; echo $?");
    assert_eq!(cut.output, "137\n");
    assert_eq!(folder.motif("app", &["run"]).success(), "loaded 1\n");
    assert_eq!(folder.shell("find cache -name '*.partial'").success(), "");
}

#[test]
fn a_mistake_in_the_manifest_has_its_place() {
    let folder = Folder::new();
    folder.write("app/src/main.motif", "List.length []");
    folder.write("a/motif.toml", "name = \"a\"\n[dependencies]\nb = { path = \"../b\" }");
    folder.write("b/motif.toml", "name = \"b\"\n[dependencies]\na = { path = \"../a\" }");
    folder.write("c/motif.toml", "name = \"c\"\n[dependencies]\nd = { path = \"../other/d\" }");
    for file in ["a/src/a", "b/src/b", "c/src/c", "d/src/d", "other/d/src/d"] {
        folder.write(&format!("{file}.motif"), "");
    }
    for (line, message, place) in [
        ("a = { pth = \"../a\" }", "did you mean `path`?", "motif.toml:3:7"),
        ("[dependences]", "did you mean `dependencies`?", "motif.toml:3:2"),
        ("a = { path = \"../none\" }", "the dependency `a` is missing", "motif.toml:3:14"),
        ("e = { path = \"../d\" }", "has no file src/e.motif", "motif.toml:3:14"),
        ("a = { path = \"../a\" }", "form a cycle: a -> b -> a", "b/motif.toml:3:1"),
        (
            "d.path = \"../d\"\nc.path = \"../c\"",
            "two dependencies are named `d`",
            "c/motif.toml:3:1",
        ),
        (
            "d = { path = \"../d\" }\nd = { path = \"../d\" }",
            "`d` is given twice",
            "motif.toml:4:1",
        ),
        ("a = { git = \"x\" }", "has no `rev`", "motif.toml:3:1"),
        ("a = \"1.0\"", "this must be a table", "motif.toml:3:5"),
        ("a = { path = 1 }", "this must be a string", "motif.toml:3:14"),
        ("\"../a\" = { path = \"../a\" }", "cannot name a dependency", "motif.toml:3:1"),
        ("a = {", "this is not valid TOML", "motif.toml:3:"),
    ] {
        depend(&folder, line);
        for arguments in [&["check"][..], &["run", "src/main.motif"]] {
            let ran = folder.motif("app", arguments);
            ran.fails(2, message);
            ran.fails(2, place);
            assert_eq!(ran.errors.matches("error").count(), 1, "{ran:?}");
        }
    }
    folder.write("app/motif.toml", "name = \"../escape\"");
    folder.motif("app", &["build"]).fails(2, "this cannot name a project");
    folder.motif("d", &["run"]).fails(2, "there is no motif.toml");
}

#[test]
fn a_manifest_may_be_saved_by_any_editor() {
    let folder = Folder::new();
    folder.write("d/src/d.motif", "let n = 4");
    folder.write("app/src/main.motif", "D.n");
    let text = format!("\u{FEFF}{APP}d = {{ path = '../d' }} # é\n").replace('\n', "\r\n");
    for bytes in
        [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()]
    {
        folder.write("app/motif.toml", bytes);
        assert_eq!(folder.motif("app", &["run"]).success(), "4\n");
    }
}

#[test]
fn an_executable_needs_nothing_else() {
    let folder = Folder::new();
    repository(&folder);
    depend(&folder, "lexer = { git = \"../lexer\", rev = \"v1\" }");
    folder.write("app/src/fail.motif", "\nlet now () = failwith \"late\"");
    let main = "let warned = function Some x -> x\nlet%test _ = Absent.x
        let get p = function p x -> x | _ -> 0
        let () = print (Lexer.version, Array.sub Sys.argv 1 3, get Some (Some 2)); Fail.now ()";
    folder.write("app/src/main.motif", main);
    folder.motif("app", &["build", "-o", "../tool"]).fails(0, "warning");
    folder.shell("rm -r app lexer cache").success();
    let mut tool = Command::new(folder.path("tool"));
    let ran = finish(tool.env_clear().args(["--help", "--", "run"]), b"");
    assert_eq!(ran.output, "loaded (1, [|\"--help\"; \"--\"; \"run\"|], 2)\n");
    ran.fails(1, "src/fail.motif:2:");
    assert!(!ran.errors.contains("warning"), "{ran:?}");
}

#[test]
fn build_loses_nothing() {
    let folder = Folder::new();
    for (name, text) in
        [("script", "Other.n"), ("other.motif", "let n = 1"), ("bad.motif", "x"), ("out", "old")]
    {
        folder.write(name, text);
    }
    folder.shell("ln -s other.motif link; mkdir dir").success();
    folder.motif("", &["build", "script"]).fails(2, "it names a source file");
    for output in ["./script", "other.motif", "link", "bad.motif", "motif.toml"] {
        folder.motif("", &["build", "script", "-o", output]).fails(2, "it names a source file");
    }
    folder.motif("", &["build", "script", "-o", "dir"]).fails(2, "not a regular file");
    folder.motif("", &["build", "script", "-o", "none/out"]).fails(2, "cannot write none/out");
    folder.motif("", &["build", "bad.motif", "-o", "out"]).fails(2, "unbound name");
    assert_eq!(folder.shell("cat script other.motif out").success(), "Other.nlet n = 1old");
    assert_eq!(folder.shell("motif build script -o out && ./out").success(), "1\n");
}

#[test]
fn a_lone_script_may_have_the_name_of_a_newer_subcommand() {
    let folder = Folder::new();
    for name in ["test", "build", "new"] {
        folder.write(name, "Sys.argv");
        assert_eq!(
            folder.motif("", &[name, "--x"]).success(),
            format!("[|\"{name}\"; \"--x\"|]\n")
        );
    }
    assert_eq!(folder.motif("", &["run", "--", "test", "a"]).success(), "[|\"test\"; \"a\"|]\n");
}

#[test]
fn the_example_project_works() {
    let (folder, root) = (Folder::new(), format!("{ROOT}/examples/recast"));
    let in_example =
        |arguments: &[&str]| finish(Command::new(MOTIF).current_dir(&root).args(arguments), b"");
    assert_eq!(in_example(&["test", "--diff", "--seed=1"]).success(), "9 passed, 0 failed\n");
    folder.write("a.py", "x = 1\nif d.has_key(x): eval(y)\n");
    let path = folder.path("a.py");
    let path = path.to_str().unwrap();
    let listed = in_example(&["run", "--", "python.rules", path]).success();
    assert_eq!(listed, format!("{path}:2: d.has_key(x)\n{path}:2: eval(y)\n"));
    in_example(&["run", "--", "--write", "python.rules", path]).success();
    assert_eq!(fs::read_to_string(path).unwrap(), "x = 1\nif x in d: eval(y)\n");
}

#[test]
fn a_profile_names_a_function_by_its_place() {
    let folder = Folder::new();
    folder.write("a.motif", "\nlet rec go n = if n = 0 then 0 else 1 + go (n - 1) ;; go 99");
    let script = "PERF_BUILDID_DIR=. sh -c 'echo $$ > pid; exec motif a.motif'
        map=/tmp/perf-$(cat pid).map; cat $map; rm $map";
    assert!(folder.shell(script).success().contains(" a.motif:2 go"));
}

#[test]
fn a_terminal_shows_progress() {
    let folder = Folder::new();
    repository(&folder);
    depend(&folder, "lexer = { git = \"../lexer\", rev = \"v1\" }");
    folder.write("app/tests/a.motif", "let%test \"one\" = true let%test \"two\" = true");
    let terminal = nix::pty::openpty(None, None).unwrap();
    let mut command = folder.command(MOTIF, "app");
    let child = command.arg("test").env("TERM", "xterm").stderr(terminal.slave).output();
    drop(command);
    let mut shown = Vec::new();
    let _ = std::io::Read::read_to_end(&mut fs::File::from(terminal.master), &mut shown);
    let shown = String::from_utf8_lossy(&shown);
    assert!(
        shown.contains("Fetching lexer")
            && shown.contains("1 passed, 0 failed; tests/a.motif: two"),
        "{shown}"
    );
    assert_eq!(child.unwrap().stdout, b"2 passed, 0 failed\n");
}
