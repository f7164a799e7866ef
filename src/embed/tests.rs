//! These are in the crate because stress and statistics are no part of the API.

use crate::{Access, Engine, ErrorKind, Module, Program, Strategy};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::time::Duration;

/// The program on the interpreter, on the JIT, and on the JIT under stress.
fn engines(source: &str) -> Vec<Program> {
    let program = Program::new("rules.motif", source);
    let mut stressed = program.clone();
    stressed.settings.stress = true;
    vec![program.clone().engine(Engine::Interpreter), program, stressed]
}

fn modules(source: &str) -> impl Iterator<Item = Module> {
    engines(source).into_iter().map(|it| it.load().unwrap())
}

#[track_caller]
fn fails<T: std::fmt::Debug>(outcome: Result<T, crate::Error>, kind: ErrorKind, parts: &[&str]) {
    let error = outcome.unwrap_err();
    assert!(
        error.kind() == kind && parts.iter().all(|it| error.to_string().contains(it)),
        "{:?} {error}",
        error.kind()
    );
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Circle(f64),
    Line(i64, i64),
    Pair(i64, String),
    Box { width: u8, inner: Vec<Shape> },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Drawing {
    shapes: Vec<Shape>,
    title: Option<String>,
    origin: (bool, char),
    layers: BTreeMap<String, i32>,
    outcome: Result<(), String>,
}

const TYPES: &str = "
    type shape = Dot | Circle of float | Line of int * int | Pair of (int * string) | Box of { inner : shape list; width : int }
    type drawing = { mutable title : string option; origin : bool * char; shapes : shape list; layers : (string * int) list; outcome : (unit, string) result }
";

fn shape(random: &mut fastrand::Rng, depth: usize) -> Shape {
    match random.usize(..if depth == 0 { 4 } else { 6 }) {
        0 => Shape::Dot,
        1 => Shape::Circle(random.choice([0.0, -1.5, 1e300, 5e-324, f64::INFINITY]).unwrap()),
        2 => Shape::Line(
            random.i64(-1 << 62..1 << 62),
            random.choice([-1 << 62, (1 << 62) - 1]).unwrap(),
        ),
        3 => Shape::Pair(
            random.i64(-9..9),
            (0..random.usize(..20)).map(|_| random.char(..)).collect(),
        ),
        _ => Shape::Box {
            width: random.u8(..),
            inner: (0..random.usize(..4)).map(|_| shape(random, depth - 1)).collect(),
        },
    }
}

fn drawing(random: &mut fastrand::Rng) -> Drawing {
    Drawing {
        shapes: (0..random.usize(..5)).map(|_| shape(random, 3)).collect(),
        title: random.bool().then(|| "é".repeat(random.usize(..9))),
        origin: (random.bool(), random.alphabetic()),
        layers: (0..random.usize(..3)).map(|it| (it.to_string(), random.i32(..))).collect(),
        outcome: if random.bool() { Ok(()) } else { Err("no".into()) },
    }
}

#[test]
fn generated_values_cross_both_ways_under_both_strategies() {
    let source = format!(
        r#"{TYPES} external echo : drawing -> drawing = "echo"
        let typed d = echo {{ d with shapes = List.rev d.shapes }}
        let untyped x = x"#
    );
    for (program, strategy) in
        engines(&source).iter().flat_map(|it| [(it, Strategy::Value), (it, Strategy::Matching)])
    {
        let mut module =
            program.clone().strategy(strategy).function("echo", |it: Drawing| it).load().unwrap();
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..150 {
            let mut sent = drawing(&mut random);
            assert_eq!(module.call::<_, Drawing>("untyped", (&sent,)).unwrap(), sent);
            let received: Drawing = module.call("typed", (&sent,)).unwrap();
            sent.shapes.reverse();
            assert_eq!(received, sent);
        }
    }
}

#[test]
fn values_mean_the_same_on_both_sides() {
    #[derive(Serialize)]
    struct Point {
        unused: &'static str,
        y: f64,
        x: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        z: Option<f64>,
    }
    let source = "type a = On | Off  type point = { mutable x : float; y : float; z : float option }
        let is_off = function Off -> true | On -> false
        type b = Off | Dim
        let moved p = p.x <- p.x +. 1.; (p.x -. p.y, p.z)
        let wide a b (text : bytes) items = Int32.succ a, Int64.pred b, Bytes.uppercase_ascii text, Array.map succ items
        let many a b c d e ~f = [a; b; c; d; e; f + 1]
        let anything () = [Dim], { x = 1.; y = 2.; z = None }, Ok 1";
    #[derive(Serialize)]
    enum Switch {
        Off,
    }
    for mut module in modules(source) {
        assert!(module.call::<_, bool>("is_off", (Switch::Off,)).unwrap());
        let moved: (f64, Option<f64>) =
            module.call("moved", (Point { unused: "", y: 1.0, x: 5.0, z: None },)).unwrap();
        assert_eq!(moved, (5.0, None));
        let wide: (i32, i64, String, Vec<u8>) =
            module.call("wide", (i32::MAX, i64::MIN, "ab", [1, 2])).unwrap();
        assert_eq!(wide, (i32::MIN, i64::MAX, "AB".into(), vec![2, 3]));
        assert_eq!(
            module.call::<_, [u8; 6]>("many", (1, 2, 3, 4, 5, 6)).unwrap(),
            [1, 2, 3, 4, 5, 7]
        );
        assert_eq!(
            module.call::<_, Value>("anything", ()).unwrap(),
            json!([["Dim"], {"x": 1.0, "y": 2.0, "z": null}, {"Ok": 1}])
        );
    }
}

#[test]
fn a_value_that_does_not_fit_has_its_path() {
    let source = format!(
        "{TYPES} let count n (d : drawing) = n + List.length d.shapes
        let wrong () = [Box {{ width = 1; inner = [Box {{ width = 256; inner = [] }}] }}]
        let closure () = (1, succ)  let limit = 3
        let rec deep n = if n = 0 then Dot else Box {{ width = 0; inner = [deep (n - 1)] }}
        let cycle () = let rec ones = 1 :: ones in ones"
    );
    let mut large = drawing(&mut fastrand::Rng::with_seed(1));
    large.shapes = vec![Shape::Dot, Shape::Line(0, 1 << 62)];
    for program in engines(&source) {
        let (mut module, kind) = (program.max_heap(8 << 20).load().unwrap(), ErrorKind::Mismatch);
        let path = "argument 2 of `count` does not fit at `.shapes[1].Line[1]`: 4611686018427387904 needs more than 63 bits";
        fails(module.call::<_, i64>("count", (1, &large)), kind, &[path]);
        fails(
            module.call::<_, i64>("count", (1, json!({"shapes": []}))),
            kind,
            &["argument 2", "missing field `title`"],
        );
        fails(
            module.call::<_, i64>("count", ("1", &large)),
            kind,
            &["argument 1", "expected an int, found a string"],
        );
        fails(
            module.call::<_, i64>("count", (1,)),
            kind,
            &["`count` takes 2 arguments, but is given 1"],
        );
        fails(module.call::<_, i64>("cuont", ()), kind, &["did you mean `count`?"]);
        fails(module.call::<_, i64>("limit", ()), kind, &["there is no function `limit`"]);
        fails(
            module.call::<_, Vec<Shape>>("wrong", ()),
            kind,
            &["the result of `wrong`", "`[0].Box.inner[0].Box.width`", "256"],
        );
        fails(module.call::<_, (i64, i64)>("closure", ()), kind, &["at `[1]`", "a function"]);
        fails(module.call::<_, (i64,)>("closure", ()), kind, &["expected 1 parts"]);
        fails(module.call::<_, Shape>("deep", (500,)), kind, &["nests over 256 deep"]);
        fails(module.call::<_, Vec<i64>>("cycle", ()), ErrorKind::OutOfMemory, &["rules.motif:8"]);
        assert_eq!(module.call::<_, Shape>("deep", (0,)).unwrap(), Shape::Dot);
    }
}

#[test]
fn the_host_gives_functions() {
    let source = r#"external parse : string -> int = "parse"
external checked : int -> (int, string) result = "half"
external half : int -> int = "half"
module Host = struct external minus : from:int -> int -> int = "minus" end
external origin : unit -> int = "origin"
let start = origin ()
let read text = try Host.minus start ~from:(parse text) with Failure reason -> String.length reason
let halves n = checked n, 1 + half (n + 1)
let risky n = try 1 + Host.minus ~from:n 0 with _ -> 0"#;
    for program in engines(source) {
        let program = program
            .try_function("parse", |text: String| text.parse::<i64>())
            .function("half", |n: i64| if n % 2 == 0 { Ok(n / 2) } else { Err("odd") })
            .function("minus", |from: u8, n: u8| from.checked_sub(n + 1).expect("too small"));
        fails(
            program.load(),
            ErrorKind::Refused,
            &["the host has no function `origin`", "rules.motif:5:10"],
        );
        fails(
            program.clone().function("origin", |a: i64, b: i64| a + b).load(),
            ErrorKind::Refused,
            &["1 here, and 2 in the host"],
        );
        fails(
            program.clone().function("origin", || "ten").load(),
            ErrorKind::Mismatch,
            &["the result of `origin`", "expected an int"],
        );
        let program = program.function("origin", || 10);
        fails(program.run(), ErrorKind::Refused, &["an `external` function needs a host"]);
        assert_eq!(program.check().unwrap(), [""; 0]);
        let mut module = program.load().unwrap();
        assert_eq!(module.call::<_, i64>("read", ("53",)).unwrap(), 42);
        assert_eq!(
            module.call::<_, usize>("read", ("x",)).unwrap(),
            "invalid digit found in string".len()
        );
        assert_eq!(
            module.call::<_, (Result<i64, String>, i64)>("halves", (3,)).unwrap(),
            (Err("odd".into()), 3)
        );
        fails(
            module.call::<_, Value>("halves", (4,)),
            ErrorKind::Exception,
            &["Failure \"odd\"", "rules.motif:8:31"],
        );
        fails(
            module.call::<_, i64>("risky", (0,)),
            ErrorKind::Panic,
            &["`minus` panicked: too small", "rules.motif:9:23"],
        );
        fails(
            module.call::<_, i64>("risky", (256,)),
            ErrorKind::Mismatch,
            &["argument 1 of `minus`"],
        );
        assert_eq!(module.call::<_, i64>("risky", (5,)).unwrap(), 5);
    }
}

#[test]
fn a_failed_call_has_its_place_and_the_state_lasts() {
    let source = "let calls = ref 0  let count () = incr calls; !calls
let raises () = ignore (count ()); 1 + List.assoc 1 []
let exits () = try 1 + exit 3 with _ -> 0
let rec overflows n = 1 + overflows (n + 1)
let rec fills all = fills (String.make 100_000 'x' :: all)
let spins () = try while true do () done with _ -> ()
let rec loops (n : int) : int = loops n
let compares () = let rec ones = 1 :: ones and others = 1 :: others in ones = others";
    for program in engines(source) {
        let mut module = program.clone().max_heap(8 << 20).load().unwrap();
        for round in 1..3 {
            fails(
                module.call::<_, i64>("raises", ()),
                ErrorKind::Exception,
                &["Not_found", "rules.motif:2:40"],
            );
            fails(module.call::<_, i64>("exits", ()), ErrorKind::Exit(3), &["rules.motif:3:24"]);
            fails(
                module.call::<_, i64>("overflows", (0,)),
                ErrorKind::StackOverflow,
                &["rules.motif:4:"],
            );
            fails(
                module.call::<_, i64>("fills", (Vec::<String>::new(),)),
                ErrorKind::OutOfMemory,
                &["rules.motif:5:"],
            );
            assert_eq!(module.call::<_, i64>("count", ()).unwrap(), 2 * round);
        }
        let mut module = program.time_limit(Duration::from_millis(200)).load().unwrap();
        fails(
            module.call::<_, ()>("spins", ()),
            ErrorKind::TimeLimit,
            &["200ms", "rules.motif:6:"],
        );
        fails(module.call::<_, i64>("loops", (0,)), ErrorKind::TimeLimit, &["rules.motif:7:"]);
        fails(module.call::<_, bool>("compares", ()), ErrorKind::TimeLimit, &["rules.motif:8:"]);
        assert_eq!(module.call::<_, i64>("count", ()).unwrap(), 1);
    }
}

#[test]
fn a_top_level_that_fails_gives_no_module() {
    for (source, kind, part) in [
        ("let f x = y", ErrorKind::Refused, "rules.motif:1:11"),
        ("external f : int = \"f\"", ErrorKind::Refused, "written as a function's"),
        ("let x = 1 + failwith \"early\"", ErrorKind::Exception, "rules.motif:1:13"),
        ("let () = while true do () done", ErrorKind::TimeLimit, "time limit"),
    ] {
        for program in engines(source) {
            fails(program.time_limit(Duration::from_millis(200)).load(), kind, &[part]);
        }
    }
    assert!(modules("let f x = x + \"a\"").all(|it| it.warnings().len() == 1));
}

#[test]
#[cfg(unix)]
fn a_module_reaches_only_what_it_is_allowed() {
    let source = r#"let attempt f = try f (); true with Sys_error _ | Not_found -> false
        let reach folder = let file = Filename.concat folder "a" in List.map attempt [
          (fun () -> Out_channel.with_open_bin file (fun out -> output_string out "x"));
          (fun () -> close_in (open_in file)); (fun () -> ignore (Sys.readdir folder));
          (fun () -> ignore (Sys.file_exists folder)); (fun () -> Sys.remove file);
          (fun () -> ignore (Sys.getenv "PATH")); (fun () -> ignore (Sys.command "true")) ]"#;
    let folder = tempfile::tempdir().unwrap();
    for program in engines(source) {
        for access in [None, Some(Access::Files), Some(Access::Environment), Some(Access::Commands)]
        {
            let mut module =
                access.into_iter().fold(program.clone(), Program::allow).load().unwrap();
            let needed =
                [[Access::Files; 5].as_slice(), &[Access::Environment, Access::Commands]].concat();
            let reached: Vec<bool> = module.call("reach", (folder.path(),)).unwrap();
            assert_eq!(reached, Vec::from_iter(needed.into_iter().map(|it| Some(it) == access)));
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
        }
    }
}

#[test]
fn modules_work_at_once_move_between_threads_and_call_each_other() {
    let source = r#"external inner : int -> int = "inner"
        let kept = ref []
        let rec build n = if n = 0 then [inner 20] else string_of_int n |> int_of_string |> fun it -> it :: build (n - 1)
        let grow n = kept := build n @ !kept; List.fold_left (+) 0 !kept
        let spin () = while true do () done"#;
    let inner =
        "let rec sum n = if n = 0 then 0 else List.length (List.init 2 Fun.id) + sum (n - 1)";
    let load = |(outer, inner): (Program, Module)| {
        let inner = std::sync::Mutex::new(inner);
        outer
            .try_function("inner", move |n: i64| inner.lock().unwrap().call::<_, i64>("sum", (n,)))
            .load()
            .unwrap()
    };
    let mut all: Vec<Module> = engines(source).into_iter().zip(modules(inner)).map(load).collect();
    let mut limited = Program::new("a.motif", source)
        .function("inner", |n: i64| n)
        .time_limit(Duration::from_millis(1))
        .load()
        .unwrap();
    for round in 1..5 {
        std::thread::scope(|scope| {
            for module in &mut all {
                scope.spawn(move || {
                    assert_eq!(module.call::<_, i64>("grow", (200,)).unwrap(), round * 20_140)
                });
            }
            fails(limited.call::<_, ()>("spin", ()), ErrorKind::TimeLimit, &[]);
        });
    }
}

#[test]
fn hot_patterns_are_specialised_across_calls() {
    let source = "let rules = ref []
        let add key = rules := (fun x -> (key, Some x)) :: !rules
        let find value = List.find_map (fun p -> match value with p x -> Some (x + 1) | _ -> None) !rules";
    let mut program = Program::new("rules.motif", source);
    program.settings.stats = true;
    let mut module = program.load().unwrap();
    (0..5).try_for_each(|key| module.call::<_, ()>("add", (key,))).unwrap();
    for n in 0..300_000 {
        assert_eq!(
            module.call::<_, Option<i64>>("find", ((n % 6, Some(n)),)).unwrap(),
            (n % 6 < 5).then_some(n + 1)
        );
    }
    let stats = module.close();
    assert!(
        !motif_backend::HAS_JIT || stats.contains("compiled while running, for 5 patterns"),
        "{stats}"
    );
}

#[test]
fn a_program_can_still_be_shared_and_unwound_past() {
    fn has_traits<
        T: Clone + Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe,
    >(
        it: T,
    ) -> T {
        it.clone()
    }
    let program = has_traits(Program::new("a.motif", "prnt 1").function("f", || 1));
    assert_eq!(has_traits(program.run().unwrap_err()).kind(), ErrorKind::Refused);
}
