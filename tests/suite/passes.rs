//! What each pass does: the first function that it changes, before and after.

use crate::motif;

/// Functions are numbered after those of the library, so their numbers are left out.
fn unnumbered(listing: &str) -> String {
    let is_digit = |it: char| it.is_ascii_digit();
    let numbered = |part: &str| {
        if part.starts_with(is_digit) {
            part.trim_start_matches(is_digit).to_owned()
        } else {
            format!(".f{part}")
        }
    };
    let mut parts = listing.split(".f");
    parts.next().into_iter().map(str::to_owned).chain(parts.map(numbered)).collect()
}

fn first_change(pass: &str, source: &str) -> String {
    let text = motif(&["emit", "--stage=opt", "--pass", pass, "-"], source).success();
    let of = |name: &str| text.split("; before ").find(|change| change.contains(name));
    let change = of("\nfunction f.f").or(of("\nfunction f.delay")).expect("the pass changes `f`");
    format!("{source}\n\n; before {}", unnumbered(change.trim_end()))
}

macro_rules! passes {
    ($($name:ident: $pass:literal, $source:literal;)*) => {
        $(#[test]
        fn $name() {
            insta::with_settings!({snapshot_path => "passes", prepend_module_to_snapshot => false, omit_expression => true}, {
                insta::assert_snapshot!(first_change($pass, $source));
            });
        })*
    };
}

passes! {
    simplify: "simplify", "let f x = match Some (x + 6 * 7) with Some y -> y | None -> 0";
    cleanup: "cleanup", "let f x = match Some x with Some y -> y | None -> 0";
    partial_evaluation: "simplify", "let pair x = (Some x, 0) let f = function pair x -> x | _ -> 0";
    scalar_replacement: "scalar_replacement", "let f n = let r = ref 0 in if n > 0 then r.contents <- n; r.contents";
    jump_threading: "jump_threading", "let f c x = match (if c then Some x else None) with Some y -> y | None -> 0";
    split: "split", "let f c v = let p = if c then Ok else Error in match v with p x -> x | _ -> 0";
    strictness: "strictness", "[@@@strategy matching] let rec f n = if n = 0 then 0 else 1 + f (n - 1)";
    tail_recursion: "tail_recursion", "let rec f n = if n = 0 then 0 else f (n - 1)";
    decide: "decide", "let ok p = Ok (Some p) let error p = Error p let f = function ok 1 -> 1 | error x -> x | ok x -> x | _ -> 0";
    walks: "walks", "type t = L | N of t * t let rec f n = function ?g x -> f (f n g) x | _ -> n + 1 ;; f 0 [|N L L|].(0)";
    cheap_eagerness: "cheap_eagerness", "[@@@strategy matching] let f n = Some (n + 1)";
    stream: "cheap_eagerness", "[@@@strategy matching] let rec f n = if n = 0 then [] else n :: f (n - 1) ;; f 9";
    unbox: "unbox", "let f n = let r = ref 1. in for i = 1 to n do r := !r *. 2. done; !r";
    load_elimination: "load_elimination", "let f a i = a.(i) <- a.(i) + a.(i)";
    loop_peeling: "loop_peeling", "let f row n = for i = 1 to n do row.(i) <- 0 done";
    returned_exceptions: "returned_exceptions", "let rec f = function [] -> raise Exit | _ :: l -> 1 + f l let g l = try f l with Exit -> 0";
    thunk_inlining: "thunk_inlining", "[@@@strategy matching] let rec f = function [] -> [] | x :: l -> let later = f l in if x then x :: later else later";
    sink: "sink", "let f c x = let pair = (x, x) in if c then Some pair else None";
}
