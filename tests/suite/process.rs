//! The process among others: its files, pipes, signals, limits and terminal.

use crate::{ENGINES, MOTIF, motif, shell};
use nix::sys::termios::{LocalFlags, tcgetattr};
use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

fn write_file(path: &std::path::Path, text: &str) {
    motif(&["eval", &format!("Io.write_file {path:?} {text:?}")], "").success();
}

#[test]
fn a_file_under_dev_is_an_ordinary_file() {
    let Ok(folder) = tempfile::tempdir_in("/dev/shm") else { return };
    let path = folder.path().join("data");
    write_file(&path, "first");
    write_file(&path, "second");
    assert_eq!(fs::read_to_string(path).unwrap(), "second");
}

#[test]
fn writing_to_dev_stdout_keeps_the_order() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let source = r#"print_string "a"; Io.write_file "/dev/stdout" "bb"; print_string "c""#;
    shell(&format!("motif eval '{source}' > {}", file.path().display())).success();
    assert_eq!(fs::read_to_string(file.path()).unwrap(), "abbc");
}

#[test]
fn a_file_keeps_its_names_its_owner_and_its_mode() {
    let folder = tempfile::tempdir().unwrap();
    let [path, link] = ["data", "link"].map(|name| folder.path().join(name));
    fs::write(&path, "the old text").unwrap();
    // Only root can give it away, and only root could take it by accident.
    let _ = std::os::unix::fs::chown(&path, Some(1234), Some(1234));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o4750)).unwrap();
    let identity = || fs::metadata(&path).map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = identity();
    write_file(&path, "new text");
    assert_eq!(identity(), before);
    fs::hard_link(&path, &link).unwrap();
    for text in ["short", "a longer text than before"] {
        write_file(&path, text);
        assert_eq!(fs::read_to_string(&link).unwrap(), text);
    }
}

#[test]
fn a_file_in_a_read_only_folder_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o555)).unwrap();
    write_file(&path, "new");
    fs::set_permissions(folder.path(), fs::Permissions::from_mode(0o755)).unwrap();
    assert_eq!(fs::read_to_string(path).unwrap(), "new");
}

fn closed_pipe() -> Stdio {
    std::io::pipe().unwrap().1.into()
}

#[test]
fn the_status_outlives_the_reader_of_the_output() {
    for (engine, (source, status)) in ENGINES.iter().flat_map(|engine| {
        [("print_int 1; exit 3", 3), ("print_int 1; prerr_int 2; raise Exit", 1)]
            .map(|it| (engine, it))
    }) {
        let ended = Command::new(MOTIF)
            .args(["eval", engine, source])
            .stdout(closed_pipe())
            .output()
            .unwrap();
        assert_eq!(ended.status.code(), Some(status), "{source}");
    }
}

#[test]
fn a_program_outlives_the_reader_of_its_errors() {
    let source = r#"prerr_endline "lost"; print_string "kept"; exit 4"#;
    let ended = Command::new(MOTIF).args(["eval", source]).stderr(closed_pipe()).output().unwrap();
    assert_eq!((ended.status.code(), &ended.stdout[..]), (Some(4), &b"kept"[..]));
}

/// Starts a program that writes a line to standard error when it is ready for a signal.
fn ready(prelude: &str, source: &str) -> Child {
    let mut command = Command::new("sh");
    command.args(["-c", &format!("{prelude} exec \"$0\" eval \"$1\""), MOTIF, source]);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    BufReader::new(child.stderr.take().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

fn signal(child: &Child, name: &str) {
    shell(&format!("kill -{name} {}", child.id())).success();
}

#[test]
fn a_hangup_flushes_the_output() {
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("fifo");
    shell(&format!("mkfifo {}", fifo.display())).success();
    let child =
        ready("", &format!("prerr_newline (); print_string \"kept\"; Io.read_file {fifo:?}"));
    // This returns once the program is reading, and so has printed.
    let _writer = File::create(&fifo).unwrap();
    signal(&child, "HUP");
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.signal(), &ended.stdout[..]), (Some(1), &b"kept"[..]));
}

#[test]
fn an_ignored_interrupt_stays_ignored() {
    let mut child = ready("trap '' INT;", "prerr_newline (); read_line ()");
    signal(&child, "INT");
    child.stdin.take().unwrap().write_all(b"alive\n").unwrap();
    assert_eq!(child.wait_with_output().unwrap().stdout, b"\"alive\"\n");
}

#[test]
fn termination_leaves_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    let write = format!("Io.write_file {path:?} text");
    let source = format!(
        "let text = String.make 3000000 'a' in {write}; prerr_newline (); while true do {write} done"
    );
    let mut child = ready("", &source);
    signal(&child, "TERM");
    child.wait().unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(fs::metadata(path).unwrap().len(), 3_000_000);
}

#[test]
fn the_first_process_of_a_container_ends_on_termination() {
    if shell("unshare -Urpf true").status != 0 {
        return eprintln!("this system does not let a user make a namespace");
    }
    let source = r#"print_string "kept"; flush stdout; while true do () done"#;
    // The shell becomes motif, and leaves a child to signal it once it has written.
    let script = r#"mkfifo $1; (head -c4 < $1; kill -TERM 1) & exec motif eval "$0" > $1"#;
    let folder = tempfile::tempdir().unwrap();
    let fifo = folder.path().join("fifo");
    let ran = shell(&format!("unshare -Urpf sh -c '{script}' '{source}' {}", fifo.display()));
    assert_eq!((ran.status, &*ran.output), (128 + 15, "kept"));
}

#[cfg(target_os = "linux")] // macOS refuses `ulimit -v` and `-d`.
#[test]
fn it_starts_under_limits_on_memory() {
    for limit in ["-d 1000000", "-v 500000", "-d 300000"] {
        assert_eq!(shell(&format!("ulimit {limit}; motif eval 1")).success(), "1\n", "{limit}");
    }
}

struct Terminal {
    child: Child,
    screen: File,
    line: File,
    _history: tempfile::TempDir,
}

impl Terminal {
    fn open() -> Terminal {
        let (ends, history) =
            (nix::pty::openpty(None, None).unwrap(), tempfile::tempdir().unwrap());
        let line = File::from(ends.slave);
        let end = || line.try_clone().unwrap();
        let mut command = Command::new(MOTIF);
        command.env("TERM", "xterm").env_remove("NO_COLOR").env("XDG_STATE_HOME", history.path());
        let child = command.stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let mut terminal = Terminal { child, screen: ends.master.into(), line, _history: history };
        terminal.wait_for("# ");
        terminal
    }

    /// Gives up after a while, so that a fault is no hang.
    fn wait_for(&mut self, text: &str) {
        let (sender, shown) = std::sync::mpsc::channel();
        let mut screen = self.screen.try_clone().unwrap();
        let wanted = text.to_owned();
        std::thread::spawn(move || {
            let (mut seen, mut byte) = (Vec::new(), [0]);
            while !seen.ends_with(wanted.as_bytes()) && screen.read_exact(&mut byte).is_ok() {
                seen.push(byte[0]);
            }
            sender.send(seen.ends_with(wanted.as_bytes()))
        });
        assert_eq!(shown.recv_timeout(std::time::Duration::from_secs(30)), Ok(true), "{text}");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn termination_at_the_prompt_restores_the_terminal() {
    let mut terminal = Terminal::open();
    let is_cooked = |line: &File| tcgetattr(line).unwrap().local_flags.contains(LocalFlags::ICANON);
    assert!(!is_cooked(&terminal.line));
    signal(&terminal.child, "TERM");
    terminal.child.wait().unwrap();
    assert!(is_cooked(&terminal.line));
}

#[test]
fn lines_typed_ahead_are_kept_and_a_type_may_go_on() {
    let mut terminal = Terminal::open();
    terminal.screen.write_all(b"type t = A\r| B of int\r[A; B (6 * 7)]\r").unwrap();
    terminal.wait_for("[A; B 42]");
}

#[test]
fn each_example_of_the_tutorial_can_be_typed() {
    let page = fs::read_to_string(format!("{}/docs/tutorial.md", crate::ROOT)).unwrap();
    let mut terminal = Terminal::open();
    for pair in crate::docs::blocks(&page).windows(2) {
        if let [("ocaml", source), ("text", output)] = pair {
            terminal.screen.write_all(source.replace('\n', "\r").as_bytes()).unwrap();
            for line in output.lines() {
                terminal.wait_for(&format!("{line}\r\n"));
            }
        }
    }
}

#[test]
fn the_prompt_colours_what_is_typed_and_shows_its_type() {
    let mut terminal = Terminal::open();
    terminal.screen.write_all(b"let x = Some 1").unwrap();
    terminal.wait_for("\x1b[35mlet\x1b[0m x = \x1b[34mSome\x1b[0m \x1b[36m1\x1b[0m");
    terminal.screen.write_all(b"\r").unwrap();
    terminal.wait_for("val x : int option = Some 1");
}

#[test]
fn an_interrupt_stops_a_wait_for_input() {
    let mut terminal = Terminal::open();
    terminal.screen.write_all(b"print (6 * 7); read_line ()\r").unwrap();
    terminal.wait_for("42");
    signal(&terminal.child, "INT");
    terminal.wait_for("Interrupted.");
    terminal.wait_for("# ");
    terminal.screen.write_all(b"print (6 * 8); String.length (read_line ()) * 111\r").unwrap();
    terminal.wait_for("48");
    terminal.screen.write_all(b"abc\r").unwrap();
    terminal.wait_for("333");
}

#[test]
fn an_interrupt_stops_a_pattern_that_leads_back_to_itself() {
    let mut terminal = Terminal::open();
    let pattern = "let rec p = lazy (Pattern.either None p) in let p = [|Lazy.force p|].(0) in";
    write!(terminal.screen, "{pattern} print (111 * 111); Pattern.matches p (Some 1)\r").unwrap();
    terminal.wait_for("12321");
    signal(&terminal.child, "INT");
    terminal.wait_for("Interrupted.");
}

#[test]
fn use_points_to_load() {
    motif(&["repl"], "#use \"f\";;\n").fails(0, ":load FILE");
}

#[test]
fn a_report_is_safe_to_show() {
    let ran = motif(&["check", "-"], "let s = \"\x1b[2J\x07\" ^ missing");
    assert!(ran.errors.contains("␛[2J␇") && !ran.errors.contains('\x1b'), "{ran:?}");
    let ran = motif(&["check", "-"], "a".repeat(1_000_000));
    assert!(ran.errors.contains("unbound name `aaa") && ran.errors.len() < 1000);
}

/// Runs `motif eval` on each engine, with a redirection in which `$F` is a file that holds two lines.
fn redirected(source: &str, redirection: &str, check: impl Fn(crate::Ran, String)) {
    for engine in ENGINES {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "one\ntwo\n").unwrap();
        let ran = shell(&format!(
            "F={}; motif eval {engine} '{source}' {redirection}",
            file.path().display()
        ));
        check(ran, fs::read_to_string(&file).unwrap());
    }
}

#[test]
fn a_standard_stream_that_is_a_file_can_be_sought_in() {
    let source = "let first = read_line () in let at = pos_in stdin in seek_in stdin 1;
        let again = read_line () in (first, at, again, in_channel_length stdin, read_line ())";
    redirected(source, "< $F", |ran, _| {
        assert_eq!(ran.success(), "(\"one\", 4, \"ne\", 8, \"two\")\n")
    });
    redirected(
        r#"print_string "abc"; seek_out stdout 1; print_int (pos_out stdout)"#,
        "> $F",
        |ran, file| {
            assert_eq!((ran.status, &*file), (0, "a1c"));
        },
    );
    motif(&["eval", "seek_in stdin 0"], "piped").fails(1, "Illegal seek");
}

#[test]
fn closed_input_cannot_be_read() {
    redirected("close_in stdin; read_line ()", "< $F", |ran, _| {
        ran.fails(1, "Bad file descriptor")
    });
    let source = r#"close_in (open_in "/dev/stdin"); read_line ()"#;
    redirected(source, "< $F", |ran, _| assert_eq!(ran.success(), "\"one\"\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_other_streams_outlive_a_failure_of_the_output() {
    let source = r#"(try print_endline "lost" with Sys_error _ -> ()); flush_all (); prerr_endline (read_line ()); flush stderr; prerr_endline "end""#;
    redirected(source, "< $F > /dev/full", |ran, _| {
        ran.fails(1, "one\nend\nerror: cannot write the output")
    });
}

#[test]
fn a_script_that_is_a_link_finds_the_modules_beside_its_target() {
    let folder = tempfile::tempdir().unwrap();
    let [source, bin] = ["source", "bin"].map(|name| folder.path().join(name));
    for (folder, name, text) in [
        (&source, "tool.motif", "Far.v + Both.v"),
        (&source, "far.motif", "let v = 40"),
        (&source, "both.motif", "let v = 100"),
        (&bin, "both.motif", "let v = 2"),
    ] {
        fs::create_dir_all(folder).and_then(|()| fs::write(folder.join(name), text)).unwrap();
    }
    std::os::unix::fs::symlink("../source/tool.motif", bin.join("tool")).unwrap();
    assert_eq!(motif(&[bin.join("tool").to_str().unwrap()], "").success(), "42\n");
}

#[test]
fn stats_are_given_after_an_interrupt() {
    let start = "let get p v = match v with p x -> x | _ -> 0 ;; print (get Some (Some 1)); prerr_newline ()";
    for wait in ["while true do () done", "read_line ()"] {
        let mut command = Command::new(MOTIF);
        command.args(["eval", "--stats", &format!("{start}; {wait}")]);
        // A shell has its background jobs ignore SIGINT, and these tests may be one.
        let restore = || {
            // SAFETY: the default action is valid for any signal.
            unsafe { nix::libc::signal(nix::libc::SIGINT, nix::libc::SIG_DFL) };
            Ok(())
        };
        // SAFETY: `signal` may be called between `fork` and `exec`.
        unsafe { command.pre_exec(restore) };
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (_input, mut errors) =
            (child.stdin.take(), BufReader::new(child.stderr.take().unwrap()));
        errors.read_line(&mut String::new()).unwrap();
        signal(&child, "INT");
        let (report, ended) =
            (std::io::read_to_string(errors).unwrap(), child.wait_with_output().unwrap());
        assert!(
            report.starts_with("<eval>:1:28: ran once") && report.lines().count() == 1,
            "{report}"
        );
        assert_eq!((ended.status.signal(), &ended.stdout[..]), (Some(2), &b"1\n"[..]));
    }
}
