//! A program that draws no warning never raises `Type_error`, if it has no `any` and no `?f x`, and
//! does not compute with a matchable or `_`.
//!
//! The programs are built by type, with a slip now and then. So some are refused, and the checker
//! alone decides which.

use fastrand::Rng;
use motif::{Engine, Program};

const PRELUDE: &str = "
type 'a tree = Leaf | Node of 'a tree * 'a * 'a tree
type 'a cell = { mutable held : 'a; label : string }
let get p v d = match v with p x -> x | _ -> d
let first d = function [] -> d | x :: _ -> x
let keeper () = let kept = ref None in fun v -> let old = Option.value !kept v in kept := Some v; old
let rec last p = ?([p] | _ :: last p)
module Box (X : sig type t val v : t end) = struct let r = ref X.v let read () = !r end
";

/// `%X` is an expression of the type `X`, and `@X` a new name of it, in scope for the rest. `A` is the
/// type of the form itself, `Z` is any one type, and `L`, `P` and `F` are a list, a pair and a function.
const FORMS: &[&str] = &[
    "if %B then %A else %A",
    "let z = %Z in let @Z = z in %A",
    "(fun z -> let @Z = z in %A) %z",
    "first %A [%A; %A]",
    "fst (%A, %Z)",
    "let same v = v in ignore (same %Z); same %A",
    "let r = ref [] in r := [%A]; first %A !r",
    "let keep = keeper () in ignore (keep %A); keep %A",
    "let c = { held = %A; label = %S } in c.held <- %A; c.held",
    "({ { held = %Z; label = %S } with held = %A }).held",
    "match Node (Leaf, %A, Leaf) with Node (_, v, _) -> v | Leaf -> %A",
    "match Some %Z with (None as none) -> Option.value none %A | Some @Z -> %A",
    "get Some (Some %A) %A",
    "get (fun v -> Node Leaf v _) (Node Leaf %A Leaf) %A",
    "get (Pattern.view (fun z -> let @Z = z in %A)) %z %a",
    "get last [%A; %A] %A",
    "match [%Z; %Z] with Search.member (@Z when %B) -> %A | _ -> %a",
    "first %A (match%all (%A, %A) with (v, _) -> v | (_, v) -> v)",
    "let exception E of int in try if %B then raise (E %I) else %A with E @I -> %A",
    "let rec loop n v = if n <= 0 then v else loop (n - 1) %A in loop 2 %A",
    "List.fold_left (fun _ z -> let @Z = z in %A) %a [%z]",
    "Lazy.force (lazy %A)",
    "[|%A; %A|].(1)",
    "let module M = Box (struct type t = int let v = %I end) in let @I = M.read () in %A",
];

const TYPES: &[(char, &str, &[&str])] = &[
    (
        'I',
        "1",
        &["%I + %I", "String.length %S", "List.length %L", "%F %I", "fst %P", "first 0 %L * 2"],
    ),
    ('S', "\"s\"", &["%S ^ %S", "string_of_int %I", "snd %P", "Printf.sprintf \"%%d%%s\" %I %S"]),
    ('B', "true", &["%I < %I", "not %B", "%B && %B", "Pattern.matches (%I :: _) %L"]),
    ('L', "[2]", &["%I :: %L", "List.map %F %L", "List.rev %L"]),
    ('P', "(3, \"p\")", &["(%I, %S)"]),
    ('F', "succ", &["fun @I -> %I", "( + ) %I"]),
];

struct Generator {
    random: Rng,
    scope: Vec<char>,
}

impl Generator {
    fn any_type(&mut self) -> char {
        TYPES[self.random.usize(..TYPES.len())].0
    }

    fn expression(&mut self, mut wanted: char, depth: usize) -> String {
        if self.random.u8(..25) == 0 {
            wanted = self.any_type();
        }
        let &(_, constant, own) = TYPES.iter().find(|it| it.0 == wanted).unwrap();
        if depth == 0 {
            return self
                .scope
                .iter()
                .rposition(|&it| it == wanted)
                .map_or(constant.to_owned(), |index| format!("x{index}"));
        }
        let forms = if self.random.bool() { FORMS } else { own };
        let mut chars = forms[self.random.usize(..forms.len())].chars();
        let other = self.any_type();
        let outer = self.scope.len();
        let mut text = String::from("(");
        while let Some(char) = chars.next() {
            let mark = if matches!(char, '%' | '@') && !text.ends_with("match") {
                chars.next().unwrap()
            } else {
                ' '
            };
            let sort = match mark.to_ascii_uppercase() {
                'A' => wanted,
                'Z' => other,
                sort => sort,
            };
            // A lower-case mark is outside the scope of the form's own names.
            if mark.is_lowercase() {
                self.scope.truncate(outer);
            }
            match (char, mark) {
                (_, ' ' | '%') => text.push(char),
                ('%', _) => text += &self.expression(sort, depth - 1),
                _ => {
                    text += &format!("x{}", self.scope.len());
                    self.scope.push(sort);
                }
            }
        }
        self.scope.truncate(outer);
        text + ")"
    }
}

#[test]
fn a_well_typed_program_raises_no_type_error() {
    let (mut accepted, mut caught) = (0, 0);
    for seed in 0..1000 {
        let body = Generator { random: Rng::with_seed(seed), scope: Vec::new() }.expression('I', 3);
        let program = Program::new("main.motif", format!("{PRELUDE} ;; 0 + {body}"))
            .engine(Engine::Interpreter);
        let is_well_typed = !program.check().unwrap().concat().contains("warning[type]");
        let goes_wrong =
            String::from_utf8_lossy(&program.run().unwrap().errors).contains("Type_error");
        assert!(!(is_well_typed && goes_wrong), "seed {seed}: {body}");
        accepted += usize::from(is_well_typed);
        caught += usize::from(goes_wrong);
    }
    assert!(accepted > 300 && caught > 100, "{accepted} were accepted, and {caught} went wrong");
}
