//! Options, exit statuses and limits.

use crate::{ENGINES, motif, on_both, shell};

#[test]
fn arguments_and_input_reach_the_program() {
    for engine in ENGINES {
        let source = "(Sys.argv.(1), Sys.argv.(2), read_line ())";
        let ran = motif(&["eval", engine, source, "--", "--flag", "é"], "line\n");
        assert_eq!(ran.success(), "(\"--flag\", \"é\", \"line\")\n");
    }
}

#[test]
fn output_survives_every_ending() {
    for (ending, status) in
        [("exit 7", 7), ("failwith \"no\"", 1), ("let rec f n = 1 + f n in f 0", 1)]
    {
        let ran = on_both(format!("print_string \"kept\"; {ending}"));
        assert_eq!((ran.status, &*ran.output), (status, "kept"));
    }
}

#[test]
fn the_strategy_option_overrides_the_default() {
    let source = "fst (1, failwith \"needed\")";
    assert_eq!(motif(&["eval", "--strategy=matching", source], "").success(), "1\n");
    motif(&["eval", source], "").fails(1, "Failure \"needed\"");
}

#[test]
fn a_bad_command_line_is_refused() {
    motif(&["run", "absent.motif"], "").fails(2, "cannot read absent.motif");
    motif(&["run", "--max-heap=lots", "-"], "").fails(2, "512M");
    motif(&["run", "--engine=fast", "-"], "").fails(2, "jit, interp");
}

#[test]
fn a_runaway_program_runs_out_of_memory() {
    for engine in ENGINES {
        let source = "let rec grow l = grow (1 :: l) ;; grow []";
        motif(&["eval", engine, "--max-heap=32M", source], "").fails(1, "Out_of_memory");
    }
}

#[test]
fn a_named_stream_is_collected_as_it_is_consumed() {
    let source =
        "let rec from n = n :: from (n + 1) let numbers = from 0 ;; List.nth numbers 5_000_000";
    let ran = motif(&["eval", "--strategy=matching", "--max-heap=16M", source], "");
    assert_eq!(ran.success(), "5000000\n");
}

#[cfg(target_os = "linux")] // macOS refuses `ulimit -v`.
#[test]
fn it_runs_in_a_small_address_space() {
    let source = "let rec f n = 1 + f n ;; try f 0 with Stack_overflow -> 7";
    for engine in ENGINES {
        assert_eq!(
            shell(&format!("ulimit -v 2000000; motif eval {engine} '{source}'")).success(),
            "7\n"
        );
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for engine in ENGINES {
        let script = format!("motif eval {engine} 'while true do print 1 done' | head -n 1");
        assert_eq!(shell(&script).success(), "1\n");
    }
}

#[test]
fn a_failed_write_keeps_the_old_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data");
    std::fs::write(&path, "old").unwrap();
    let source = format!("Io.write_file {path:?} (String.make 100000 (Char.chr 65))");
    shell(&format!("trap '' XFSZ; ulimit -f 1; motif eval '{source}'")).fails(1, "Sys_error");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    motif(&["eval", &source], "").success();
    assert_eq!(std::fs::read(&path).unwrap(), [b'A'; 100_000]);
}

#[test]
fn files_that_name_each_other_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (name, source) in [("main", "A.x"), ("a", "let x = B.y"), ("b", "let y = A.x")] {
        std::fs::write(folder.path().join(format!("{name}.motif")), source).unwrap();
    }
    motif(&["run", folder.path().join("main.motif").to_str().unwrap()], "").fails(2, "cycle");
}

#[test]
fn diff_gives_each_engine_the_same_input() {
    let arguments = ["diff", "examples/json_tool.motif", "--", "get", "a"];
    assert_eq!(
        motif(&arguments, "{\"a\": 1}").success(),
        "examples/json_tool.motif: the engines agree\n"
    );
}

#[test]
fn diff_shows_a_difference() {
    // Whether two equal pairs are one and the same is up to the engine.
    let ran = motif(&["diff", "-"], "print 1; let pair () = (1, 2) in print (pair () == pair ())");
    assert!(ran.status == 1 && ran.output.contains("line 2"), "{ran:?}");
}

#[test]
fn emit_shows_each_stage() {
    let stages = [
        ("ppc", "[d] p ?d"),
        ("em", "solve ⟨d"),
        ("opt", "Data • _"),
        ("clif", "block0"),
        ("asm", "ret"),
    ];
    for (stage, text) in stages {
        assert!(
            motif(&["emit", "--stage", stage, "examples/paper.motif"], "").success().contains(text)
        );
    }
}

#[test]
fn a_known_pattern_argument_leaves_no_run_time_matching() {
    assert!(
        !motif(&["emit", "--stage=opt", "examples/paper.motif"], "").success().contains("solve")
    );
}

#[test]
fn reduce_stops_at_its_limits() {
    let endless = motif(&["reduce", "--max-steps=3", "-e", r"(\x -> x x) (\x -> x x)"], "");
    endless.fails(3, "stopped after 3 steps");
    assert_eq!(endless.output, "(\\x -> x x) (\\x -> x x)\n");
    let growing = r"(\f -> f f A) (\f -> \a -> f f (P a a))";
    motif(&["reduce", "-e", growing], "").fails(2, "too large");
    motif(&["reduce", "--graph", "--max-terms=2", "-e", growing], "").fails(3, "cut at 2 terms");
}

#[test]
fn completions_name_the_subcommands() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(motif(&["completions", shell], "").success().contains("reduce"));
    }
}

#[test]
fn a_long_label_is_given_to_graphviz_in_pieces() {
    let graph = motif(&["reduce", "--graph", "-"], "Abcdefghi".repeat(2000)).success();
    assert!(graph.split('"').all(|piece| piece.len() < 16_384));
    assert_eq!(graph.replace("\" + \"", "").matches("Abcdefghi").count(), 2000);
}

#[test]
fn diff_runs_a_command_once_and_shares_the_clock() {
    let folder = crate::folder::Folder::new();
    let source = r#"print (Time.now ()); Sys.command "echo ran >> log; date +%N; exit 4""#;
    folder.write("a.motif", source);
    assert_eq!(folder.motif("", &["diff", "a.motif"]).success(), "a.motif: the engines agree\n");
    assert_eq!(folder.shell("cat log").success(), "ran\n");
}

#[test]
fn a_users_file_wins_over_a_newer_module() {
    let folder = crate::folder::Folder::new();
    folder.write("z.motif", "let one = \"mine\"");
    folder.write("format.motif", "let printf = 2");
    let source = "let __LINE__ = 0 ;; (Z.one, Format.printf, __LINE__, __FILE__)";
    assert_eq!(folder.motif("", &["eval", source]).success(), "(\"mine\", 2, 0, \"<eval>\")\n");
}
