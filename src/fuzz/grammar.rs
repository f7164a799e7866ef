//! The forms that generated programs are made of.
//!
//! A form is source text with holes:
//!
//! | Mark | Stands for |
//! |---|---|
//! | `%X` | an expression of the sort `X`; `%=` is one of the form's own sort |
//! | `@X` | a new name of the sort `X` |
//! | `~` | nothing; from here on, the new names so far are in scope |
//! | `\` | nothing; from here on, they are not |
//! | `#1`, `#2`, … | the first, second, … new name again |
//! | `%%`, `##`, `~~` | `%`, `#`, `~` |
//!
//! The sorts are `I`nt, floa`T`, `B`ool, strin`G`, `C`har, `U`nit, `L`ist, any `V`alue, a `F`unction
//! on values, a `N`umber function, an `A`rray, a `K` cell (a ref of an int), a `M`utable record, and
//! three of pattern functions: `P` is like `C`, `Q` like `fun x -> D x B`, and `R` like `D`.
//! [`super::search`] adds `S`. `W` is an int64 and `E` some bytes. `Z` is an int and `Y` a list of them, each made with no effect.
//! Sorts only keep most programs from failing early; a few forms cross them on purpose.

/// Each line may be dropped while a program shrinks.
pub const PRELUDE: &[&str] = &[
    "type t = A | B | C of t | D of t * t | T of t * t * t",
    "type pair = { x : t; y : t }",
    "type box = { mutable m : t; n : t }",
    "type point = { mutable px : float; mutable py : float }",
    "type typed = Leaf of int | Named of string * typed | Fork of typed * float * typed",
    "exception E of t",
    "let count = ref 0",
    "let slot = ref A",
    "let shared = { m = C A; n = B }",
    "let say s v = print_string s; v",
    "let hide v = [|v|].(0)",
    "let get p v = match v with p w -> Some w | _ -> None",
    "let rec nest n p w = if n <= 0 then w else p (nest (n - 1) p w)",
    "let test f = try print (f ()) with Type_error _ -> print_endline \"kind\" | e -> print e",
];

/// The forms with no holes of their own sort, then the others.
pub fn forms(sort: char) -> (&'static [&'static str], &'static [&'static str]) {
    match sort {
        'I' => {
            (&["0", "1", "2", "3", "7", "(-1)", "!count", "max_int", "(hide 2)", "1000003"], INTS)
        }
        'T' => (&["0.", "1.5", "(-0.)", "1e300", "1e-50", "nan", "(hide 0.25)"], FLOATS),
        'B' => (&["true", "false", "(hide true)", "(!count > 1)"], BOOLS),
        'G' => (
            &["\"\"", "\"a\"", "\"a long string\"", "\"a long s\"", "\"é\"", "(hide \"a\")"],
            &[
                "%G ^ %G",
                "string_of_int %I",
                "show %V",
                "String.sub %G 0 1",
                "String.sub (%G ^ \"abcdefghijk\") (%I land 7) (%I land 15)",
            ],
        ),
        'C' => (&["'a'", "'m'", "'0'", "(hide 'z')"], &["%G.[%I]", "Char.chr (%I land 127)"]),
        'U' => (&["()", "incr count", "print_string \".\""], STATEMENTS),
        'L' => (&["[]", "[1; 2; 3]", "[A; C B]"], LISTS),
        'F' => (&["C", "(D A)", "(fun v -> v)", "Some", "(hide (T A B))"], FUNCTIONS),
        'N' => (
            &["succ", "(( * ) 3)", "(hide pred)"],
            &["fun @I -> ~%I", "(fun @I @I -> ~%I\\) %I", "let @I = %I in ~fun @I -> ~#1 + #2"],
        ),
        'A' => (
            &["[|1; 2|]", "(Array.make 3 A)"],
            &["[|%V; %V|]", "Array.init 2 %F", "Array.make (%I land 3) %V"],
        ),
        'K' => (&["count", "(ref 1)"], &["ref %I"]),
        'M' => (&["shared"], &["{ m = %V; n = %V }", "{ n = %V; m = %V }", "{ %M with n = %V }"]),
        'P' => (&["C", "(hide C)", "(fun w -> C w)", "(hide (fun w -> C w))"], LIKE_C),
        'Q' => (&["(fun w -> D w _)", "(hide (fun w -> D w B))"], LIKE_LEFT),
        'R' => (&["D", "(hide D)", "(hide (fun v w -> D v w))"], LIKE_D),
        'W' => (
            &["0L", "1L", "(-1L)", "Int64.min_int", "(hide 0x1_0000_0000L)"],
            super::modules::WIDE_INTS,
        ),
        'E' => (&["(Bytes.make 9 'a')", "(Bytes.of_string \"bytes\")"], super::modules::BYTES),
        'X' => (super::text::PLAIN_PIECES, super::text::PIECES),
        'J' => (super::text::PLAIN_TEXTS, super::text::TEXTS),
        'H' => (super::rules::PLAIN_PATTERNS, super::rules::PATTERNS),
        'O' => (super::rules::PLAIN_TEMPLATES, super::rules::TEMPLATES),
        'Z' => (&["0", "1", "5", "(hide 3)", "(steps 70)"], QUIET_INTS),
        'Y' => (&["(upto 0 4)", "(upto 1 9)", "[3; 0; 2]"], QUIET_LISTS),
        'S' => {
            (&["Search.member", "(hide Search.member)", "last", "some"], super::search::SEARCHES)
        }
        _ => (
            &["A", "B", "0", "1", "(C A)", "(D A B)", "[]", "!slot", "shared.m", "(hide (C 1))"],
            VALUES,
        ),
    }
}

/// Forms of any sort. Matches, which are made apart from these, are too.
pub const CONTROL: &[&str] = &[
    "if %B then %= else %=",
    "let @I = %I in ~%=",
    "let @V = %V in ~%=",
    "let @T = %T in ~%=",
    "let @K = ref %I in ~%U; %=",
    "let @M = %M in ~%U; %=",
    "let @A = %A in ~%U; %=",
    "let @F = %F in ~%=",
    "let @P = %P in ~%=",
    "let (@V, @I) = if %B then (%V, %I) else (%V, %I) in ~%=",
    "%U; %=",
    "say \"s\" %=",
    "(try assert (%I = %I && (if %B then %V = %V else %B)) with Assert_failure _ -> %U); %=",
    "hide %=",
    "lazy %=",
    "try %= with E @V -> ~%=",
    "try %= with _ -> %=",
    // A handler that only its own body can reach, and exceptions that pass it by.
    "let level = ref %T and steps = ref 0 in (try while true do level := !level *. 0.5 +. 1.; incr steps; if 6 / (!steps - [|2; 7|].(!count land 3)) = 3 then raise (E A); if !steps > 4 then raise Exit else if !level > 1e9 then raise Not_found done with Exit -> incr steps | E _ -> level := 0.); print (!level, !steps); %=",
    "let seen = ref 0 in let rec down n = if n = 0 then (if !seen = 3 then raise Exit else 0) else 1 + down (n - 1) in (try for i = 1 to %I land 7 do seen := !seen + down i; if %B then raise Exit done with Exit -> decr seen); print !seen; %=",
    // A continuation that grows.
    "let rec wrap put n = if n = 0 then put %V else D (wrap (fun v -> put (C v)) (n - 1)) (put n) in print (wrap (fun v -> v) (%I land 3)); %=",
    "let copy v = Generic.everywhere (fun w -> w) v and v = hide %V in let both u w = (u = w, compare u w, u < w) in print (both (ref v, [|v; %V|], %T, %G, v) (ref (copy v), [|v; %V|], %T, %G, %V)); %=",
    "let @P = %P in ~try %= with E (#1 @V) -> ~%=",
    "match %V with exception Not_found -> %= | @V -> ~%=",
    "match (if %B then Some %V else None) with None -> %= | Some @V -> ~%=",
    "(fun @V @I -> ~%=\\) %V %I",
    "(fun (@V, @V) @I -> ~%=) (A, 1) 2",
    "if %B then raise (E %V) else %=",
    "let rec @_ @I @V = ~if #2 <= 0 then #3 else #1 (#2 - 1) %= in #1 3 (hide 0)",
    "let rec @_ @I = ~if #2 <= 0 then %= else let @V = #1 (#2 - 1) in ~%= in #1 (hide 3)",
    // Exceptions that are returned to their handlers, through calls and other handlers.
    "let rec @_ @I = ~if #2 <= 0 then (if %B then raise Exit else if %B then raise (E %V) else %=) else (try say \"t\" (#1 (#2 - 1)) with E (C _) -> %= | Not_found -> raise Exit)\\ in let rec again n = try #1 n with Exit when n > 2 -> again (n - 1) | Exit -> %= | E @V -> ~%= in again (hide 3)",
    "let rec @_ n = if n = 0 then failwith %G else if %B then %= else (let v = #1 (n - 1) in %U; v) in let rec again n = try #1 n with _ -> if n > 0 then again (n - 1) else %= in again (hide 2)",
];

const INTS: &[&str] = &[
    "%I + %I",
    "%I - %I",
    "%I * %I",
    "%I / %I",
    "%I mod %I",
    "%I / 4",
    "%I mod 3",
    "%I land %I",
    "%I lor %I",
    "%I lxor %I",
    "%I lsl %I",
    "%I lsr %I",
    "%I asr 1",
    "- %I",
    "!%K",
    "%N %I",
    "compare %V %V",
    "compare %I %I",
    "compare %G %G",
    "List.length %L",
    "Char.code %C",
    "String.length %G",
    "int_of_float %T",
    "%V + 1",
    "Generic.size %V",
    "Hashtbl.hash %V",
    "min %I %I",
    "List.fold_left (fun @I @V -> ~%I\\) 0 %L",
    "let @K = ref 0 in ~for @I = 1 to 3 do ~#1 := %I done; !#1",
    "let a = %A in let b = if %B then a else [|5; 6|] in let first = a.(0) in b.(0) <- %I; a.(1) <- a.(0); compare (first, a.(0), a.(1)) (b.(0), b.(1), %V)",
    "let r = %K in let before = !r in %K := !r + 1; let total = ref before in for _ = 1 to 3 do total := !total + !r; if !total land 1 = 0 then incr count done; !total + !r",
    "let grid = hide [|%A; [|1; 2|]|] and v = hide %V and total = ref 0 in for i = 0 to %I land 3 do total := !total + Array.length grid.(i land 1) + (match v with C _ -> 1 | D _ _ -> 2) + i done; !total",
    "let rec @_ @I = ~if #2 < 2 then %I else #1 (#2 - 1) + #1 (#2 - 2) in #1 4",
    "let rec @_ @P @I v = match v with #2 _ -> #3 + 1 | ?g w -> #1 #2 (#1 #2 #3 g) w | _ -> #3 in #1 %P 0 %V",
];

/// In place of [`PRELUDE`], for a lazy program whose delays have no effects.
pub const QUIET_PRELUDE: &[&str] = &[
    "[@@@strategy matching]",
    "let hide v = [|v|].(0)",
    "let rec upto a b = if a > b then [] else a :: upto (a + 1) b",
    "let rec steps n = if n < 3 then n else 1 + steps (n / 3)",
    "let stream = upto 1 30",
    "let item n = List.nth stream (n land 15)",
];

const QUIET_INTS: &[&str] = &[
    "%Z + %Z",
    "%Z / %Z",
    "steps %Z",
    "item %Z",
    "if %Z > %Z then raise Exit else %Z",
    "try %Z with Exit -> 1 | Division_by_zero -> 2",
    "List.fold_left (+) %Z %Y",
    "List.fold_left (fun @Z @Z -> ~%Z + #1\\) 0 %Y",
    "List.fold_left (fun @Z @Z -> ~%Z\\) %Z %Y",
    "fst (%Z, List.fold_left max 0 %Y)",
    "let rec @_ @Z = function [] -> #2 | @Z :: rest -> ~if #3 > 7 then %Z else #1 (#2 + %Z) rest\\ in #1 0 %Y",
    "let rec @_ @Z = ~if #2 < 1 then %Z else let r = #1 (#2 - 1) in if #2 > 9 then r + r else r in let r = #1 4 in r + %Z + r",
    "let rec @_ = (snd #1, if %Z > 2 then fst #1 else %Z) in ignore #1; List.length %Y + fst #1",
];

const QUIET_LISTS: &[&str] = &[
    "List.map (fun @Z -> ~%Z\\) %Y",
    "List.filter (fun @Z -> ~%Z > 1\\) %Y",
    "List.concat_map (fun @Z -> ~if #1 > 2 then [%Z] else []\\) %Y",
    "let rec @_ = function [] -> [] | @Z :: rest -> ~let later = #1 rest in if #2 > %Z then #2 :: later else later\\ in #1 %Y",
    "List.append %Y (if %Z > 2 then raise Not_found else %Y)",
    // Streams that are made several items at a time, up to one that is delayed or that raises.
    "let rec @_ n top = if n > top then [] else n :: #1 (n + 1) top in #1 (%Z land 3) (%Z land 15)",
    "let rec @_ n = if 12 / n > 5 then [] else n :: #1 (n - 3) in #1 (%Z land 15 lor 8)",
    "let rec @_ = function [] -> [] | x :: rest -> x :: #1 rest in let all = %Y in ignore (List.nth_opt all 2); #1 all",
    "let sides = List.partition (fun @Z -> ~%Z > 2\\) %Y in List.append (fst sides) (snd sides)",
];

const FLOATS: &[&str] = &[
    "%T +. %T",
    "%T *. %T",
    "%T -. %T",
    "%T /. %T",
    "-. %T",
    "sqrt %T",
    "float %I",
    "floor %T",
    "%T ** 2.",
    // Floats that are passed and returned unboxed, with collections and deep frames in between.
    "let rec @_ @T n @T = ~if n = 0 then %T else if n = 3 then #1 #3 2 (#2 +. 1.) else #1 (#2 *. 2.) (n - 1) #3 -. (ignore (hide [n]); #2)\\ in #1 (sqrt %T) (hide 7) 0.5",
    "let row = hide [|%T; %V; 2.|] and k = hide %T in for i = 0 to %I land 3 do row.(i) <- row.(i) *. k +. row.(0) done; row.(2)",
    "let @_ = { px = %T; py = %T } in #1.px <- #1.py +. %T; %U; #1.px *. (hide #1).py",
    "let @_ = ref %T in for @I = 3 downto 1 do ~#1 := !#1 *. %T done; !#1",
];

const BOOLS: &[&str] = &[
    "%I < %I",
    "%I = %I",
    "%I >= %I",
    "%V = %V",
    "%V <> %V",
    "%V < %V",
    "%V <= 1",
    "%V = A",
    "%L = []",
    "%T < %T",
    "%T <> %T",
    "%V >= %T",
    "%G < %G",
    "hide %G = %G",
    "%C <= %C",
    "%V = %C",
    "%B = %B",
    "%B && %B",
    "%B || %B",
    "not %B",
    "%M == %M",
    "%I == %I",
    "Pattern.matches (%P _) %V",
    "Pattern.matches %V %V",
    "List.mem %V %L",
];

const STATEMENTS: &[&str] = &[
    "print %V",
    "print_int %I",
    "%K := %I",
    "slot := %V",
    "%M.m <- %V",
    "shared.m <- D %V %V",
    "%A.(%I land 1) <- %V",
    "ignore %V",
    "for @I = 0 to %I land 3 do ~%U done",
    "let @_ = ref 2 in while !#1 > 0 do decr #1; %U done",
    "List.iter (fun @V -> ~%U\\) %L",
    "assert %B",
    "if %B then %U",
    "slot := C %V; print (%V, !slot)",
];

const LISTS: &[&str] = &[
    "%V :: %L",
    "[%V; %V]",
    "List.append %L %L",
    "List.map %F %L",
    "List.rev %L",
    "List.filter (fun @V -> ~%B\\) %L",
    "Generic.children %V",
    "Generic.collect %P %V",
    "List.init 3 %N",
    "let rec @_ @I = ~if #2 > 4 then [] else %V :: #1 (#2 + 1) in #1 0",
    "let rec @_ = %V :: lazy (%V :: #1) in [List.nth #1 2; List.nth #1 1]",
    "let rec @_ n top = if n > top then [] else n :: lazy (#1 (n + 1) top) in #1 0 (lazy (say \"t\" (%I land 7)))",
];

const VALUES: &[&str] = &[
    "%I",
    "%T",
    "%B",
    "%G",
    "%C",
    "%L",
    "%A",
    "%M",
    "C %V",
    "C %V",
    "D %V %V",
    "D (%V, %V)",
    "D %V",
    "T %V %V",
    "T %V %V %V",
    "A %V",
    "C %V %V",
    "(%V, %V)",
    "Some %V",
    "{ x = %V; y = %V }",
    "{ y = %V; x = %V }.x",
    "let @_ = { px = %T; py = %T } in #1.py <- %V; (#1, { #1 with px = %V }, #1 = hide #1)",
    "match hide { px = %T; py = %V } with { px = 0.; py } -> py | { px; _ } -> px",
    "Generic.size (Fork (Named %G (Leaf %I)) %T (Named %V (Leaf %V)))",
    "Generic.update Leaf %F (hide (Fork (Named %V (Leaf %V)) %V (Fork (Leaf 1) 2. %V)))",
    "let @_ = lazy (say \"d\" %V) in match (if #1 = hide B then succ else #1) with A -> 1 | C _ -> 2 | _ -> 3",
    "let @_ = lazy (say \"d\" %V) in match (match #1 with $#1 -> #1 | _ -> succ) with A | B | 0 | 1 -> 1 | C _ -> 2 | _ -> 3",
    "%M.m",
    "%M.n",
    "%A.(%I land 1)",
    "%F %V",
    "%F %V",
    "%R %V %V",
    "%P %V",
    "get %P (C %V)",
    "get %P (C %V)",
    "get %Q (D %V B)",
    "get %P %V",
    "Generic.update %P %F %V",
    "Generic.everywhere %F %V",
    "Generic.head %V",
    "%V %V",
    "let @V = lazy %V in ~(#1, %V, #1)",
    "let @_ = %F in let @_ = D %V in (#2 A, #2 %V, #1 #2)",
    "match %V with ?g w -> (g %V, g w, g) | w -> w",
    "let rec @_ v = match v with C w -> C (%F w) | ?g w -> (#1 g) (#1 w) | _ -> v in #1 %V",
    "let rec @_ n v = match v with Leaf k -> n + k | ?g w -> #1 (#1 n g) w | _ -> n in #1 0 (hide (Fork (Leaf %I, 1.5, Named (%G, %V)), hide Leaf %V))",
    "let rec @_ v = match v with Named (s, _) -> Named (s ^ \"!\", A) | ?g w -> (#1 g) (#1 w) | _ -> v in match hide (Leaf 1) with ?g _ -> (match #1 (g %V) with Leaf k -> k + 1 | w -> w) | w -> w",
    "let rec @_ v k = match v with C w -> k (%F w) | ?g w -> #1 g (fun h -> #1 w (fun u -> k (h u))) | _ -> k v in #1 (hide (D %V [C %V])) %F",
    "(hide (fun a b c d e f g -> T a (D b c) [d; e; f; g])) %V 1 %V 2 3 %V 4",
    "let rec @_ = (%V, lazy (fst #1)) in snd #1",
    "let @P = %P in List.map (get #1) [C %V; %V; C %V; C (C B)]",
    "List.map (fun p -> get p (C %V)) [%P; %P; C]",
    "let rec @_ ps v = match ps with [] -> A | p :: rest -> (match v with p w -> C w | _ -> #1 rest v) in let @_ = [hide Some; (fun w -> T w _ B); %Q; %P; %P] in List.map (#1 #2) [C %V; D A B; %V; C A; Some 1; D %V B; C B]",
    "let rec @_ ps v = match ps with [] -> [] | p :: rest -> (match v with $p -> v :: #1 rest v | _ -> #1 rest v) in List.map (#1 (hide [C _; D _ B; %V; %G; %P _])) [C %V; D A B; %G; C A; %V; D 1 2]",
    "List.map (fun (p, v) -> match v with p v w -> [v; w] | _ -> []) [(%R, D A %V); (%R, D %V B)]",
    "List.map (fun s -> (String.starts_with \"ab\" s, String.ends_with \"bcdefghijk\" s, String.starts_with \"\" s)) [%G; \"ab\"; \"a\"; \"abcdefghijk\"; \"acdefghijk\"]",
    "List.init 11 (fun n -> let s = String.sub (hide \"abcdefghijk\") 1 n in (s = \"b\", compare (s ^ %G) \"bcd\", match s with \"\" | \"bc\" | \"bcdefghi\" -> n | _ -> -1))",
    // Tables, and patterns that change, under code that was specialised for earlier ones.
    "let @_ = ref [%P; %Q; C] in let rec @_ v = function [] -> A | p :: rest -> (match v with p w -> C w | _ -> #2 v rest) in List.map (fun v -> %U; let found = #2 v !#1 in #1 := List.rev (%P :: !#1); found) [C %V; D A B; %V; C A; D %V B]",
    "let @_ = hide [(%P, 1); (%Q, 2); (%P, 3); ((fun w -> T w %I _), 4)] in List.map (fun v -> List.filter_map (fun (p, n) -> match v with p w when n > 1 -> Some (w, n) | _ -> None) #1) [C %V; D A B; %V; T A 1 B; C A]",
    "let @_ = hide [get %P; get %Q; (function D A w -> Some w | _ -> None); get %P] in List.map (fun v -> List.find_map (fun f -> f v) #1) [D A A; C %V; %V; D B B; C A]",
    // Enough patterns and calls for prefilters to refuse some.
    "let @_ = ref (List.append (List.map (fun k w -> D k w) [0; \"a\"; A; 'c'; C 1; \"abcdefghi\"; %V]) [%P; %Q]) in let rec @_ n v = function [] -> (n, A) | p :: rest -> (match v with p w when %B -> (n, w) | C 7 -> #2 (n + 1) v rest | _ -> #2 n v rest) in List.init 4 (fun i -> #1 := List.rev !#1; List.map (fun v -> #2 0 v !#1) [D \"a\" i; D 0 %V; D (C 1) B; D \"abcdefghj\" 1; %V; D 'c' A; C 7])",
    "let @_ = ref (List.append (List.map (fun (k, n) -> function D v w when v == k -> Some (w, n) | C (Pattern.where $(fun v -> %U; v == k)) -> Some (A, n) | _ -> None) [(A, 1); (1, 2); ('c', 3); (B, 4)]) [get %P]) in List.init 4 (fun i -> #1 := List.rev !#1; List.map (fun v -> List.find_map (fun f -> f v) !#1) [D 1 i; D B %V; C 1; %V; D 'c' A])",
    // Callers of a loop whose patterns mostly fail.
    "let rec @_ ps v = first ps ps (match v with C w -> C (#1 ps w) | D u w -> D (#1 ps u) (#1 ps w) | A | T _ _ _ -> v | Leaf _ -> v | _ -> v) and first ps untried v = match untried with [] -> v | p :: rest -> (match v with p w -> T w (List.length ps) B | _ -> first ps rest v) in let ps = ref (List.map (fun p w -> p w) (hide [(fun w -> C (C w)); D A; (fun w -> D (D w _) _); D 1; %P])) in List.init 3 (fun i -> ps := List.rev !ps; List.map (#1 !ps) [D (C (C i)) (D B A); D (D 1 %V) (Leaf i); C (D A (C %V)); D (C B) (D 2 B)])",
    "let rec @_ v = function [] -> B | p :: rest -> (match v with p w -> C w | _ -> #1 v rest) in let rec @_ ps = function [] -> [] | v :: vs -> let found = #1 v ps in let built = #1 (D v 1) ps in (found, built, v) :: #2 ps vs in let ps = ref (hide [D A; D 2; (fun w -> D (C w) _); %Q]) in List.init 4 (fun i -> ps := List.rev !ps; #2 !ps [A; i; B; D A i; C i; %V; B; D B i; i])",
    "let @_ = hide [|C A; C 1; D _ \"a\"; D (C _) 2; T _ _ B; %P _; %V|] in List.init 3 (fun i -> List.map (fun v -> Array.map (fun p -> match v with $p -> 1 | _ -> 0) #1) [C i; D %V \"a\"; D (C A) i; %V])",
    "let @_ = hide [D 0 A; D 1 (C _); lazy (C 1); D (lazy 2) _; T _ _ B] in let rec @_ v = function [] -> A | p :: rest -> (match v with $p -> v | _ -> #2 v rest) in List.init 4 (fun i -> List.map (fun v -> #2 v #1 == A) [D (lazy (say \"k\" i)) A; lazy (say \"s\" (C i)); D 1 (lazy (say \"c\" %V)); D 2 %V])",
    "let rec @_ n v = let n = match v with $(%P) _ -> n + 1 | _ -> n in below n v and below n = function ?g w -> #1 (below n g) w | _ -> n in #1 0 (Fork (Leaf %I, 1.5, Named (%G, %V)))",
    "let @_ = hide (fun k w -> D k w) in List.map (fun k -> match D %V k with $(#1 k) w -> w | _ -> B) [0; 1; 1; \"a\"; %V; C _; 1.5; 0]",
    "let @_ = hide Pattern.matches in List.map (fun k -> #1 (D k (Pattern.view (fun v -> %U; [v; k]) [_; k])) (D 1 %V)) [0; 1; 2; 1; %V; 1]",
    "let @_ = Array.init 3 (fun i -> { m = %P; n = T i _ %V }) in List.map (fun v -> Array.map (fun r -> let found = (get r.m v, Pattern.matches r.n v) in r.m <- %Q; found) #1) [C A; T 1 A A; D %V B]",
    "let @_ = Pattern.view (fun s -> String.split_on_char ' ' s) in List.map (function (A, #1 [\"a\"; w]) | (_, #1 [w]) -> w | (B, #1 (_ :: w :: _)) when %B -> w | (_, #1 w) -> w) [(A, \"a b\"); (B, %G); (B, \"a b c\"); (%V, \"c d\"); (A, %V)]",
    "let @_ = Pattern.view (fun v -> List.length (%U; [v; v])) in List.map (function #1 1 -> 1 | D (#1 3) _ -> 2 | #1 n -> n) [%V; D A A]",
    "List.map (fun k -> let d = if k > 1 then D else (fun v w -> D w v) in match D %V k with d v w -> d w v | _ -> A) [1; 2; %I]",
];

const FUNCTIONS: &[&str] =
    &["fun @V -> ~%V", "fun @V -> ~%V", "%R %V", "get %P", "(fun @V @V -> ~%V\\) %V", "say \"f\""];

const LIKE_C: &[&str] = &[
    "fun w -> %P w",
    "fun _ -> C _",
    "fun w -> Pattern.both (C w) (C w)",
    "fun w -> w",
    "fun w -> w _",
    "fun w -> _ w",
    "fun w _ -> C w",
    "fun w -> say \"p\" (%P w)",
    "fun w -> incr count; C w",
    "fun w -> if !count land 1 = 0 then C w else D w _",
    "fun w -> if %B then %P w else %Q w",
    "fun w -> match w with A -> B | ?g _ -> g | other -> C other",
    "fun w -> if w = A then B else C w",
    "fun w -> C (w + 1)",
    "fun w -> raise (E w)",
    "fun w -> slot := w; C w",
    "fun w -> Pattern.either (C !slot) (C w)",
    "fun w -> C (lazy (say \"l\" w))",
    "fun w -> Pattern.either (%Q w) (%P w)",
    "fun w -> Pattern.either (Pattern.both (C w) (C A)) (%P w)",
    "fun w -> Pattern.both (Pattern.where (fun @V -> ~%B\\)) (%P w)",
    "fun w -> Pattern.both (Pattern.neg (C %I)) (C w)",
    "fun w -> Pattern.view (fun v -> shared.m <- v; D v A) (%Q (C w))",
    "fun w -> C (Pattern.view %F w)",
    "nest (%I land 1 + 1) %P",
    "fun w -> print (get (fun inner -> D w inner) (D 1 2)); C w",
    "fun w -> print (get (fun inner -> D inner w) (D %V w)); C w",
    "fun w -> print (get (fun inner -> print (inner = w); inner) A); C w",
    "let @I = %I in fun w -> Pattern.either (D #1 w) (C w)",
];

const LIKE_LEFT: &[&str] = &[
    "fun w -> %R w B",
    "fun w -> %R w _",
    "fun w -> D w w",
    "fun w -> D w %V",
    "fun w -> D (say \"1\" w) (say \"2\" B)",
    "fun w -> Pattern.either (%P w) (D w _)",
    "fun w -> D w (Pattern.view (say \"v\") B)",
    "let @V = %V in fun w -> D w #1",
];

const LIKE_D: &[&str] = &[
    "fun v w -> %R w v",
    "fun v _ -> D v _",
    "fun v w -> v _ w",
    "fun v -> say \"r\" (fun w -> D v w)",
    "fun v w -> Pattern.either (D (%P v) w) (D w v)",
    "fun v w -> Pattern.both (%Q v) (D _ w)",
    "T _",
    "(,)",
];

/// Patterns, each with a value that it is likely to match. `%_` is a pattern in the first and its
/// value in the second. `#1` in a pattern is a name in scope of the sort that comes first.
pub const PATTERNS: &[(char, &str, &str)] = &[
    (' ', "C %_", "C %_"),
    (' ', "C %_", "C %_"),
    (' ', "D %_ %_", "D %_ %_"),
    (' ', "D (%_, %_)", "D %_ %_"),
    (' ', "T %_ %_ %_", "T %_ %_ %_"),
    (' ', "T %_ %_", "T %_ %_"),
    (' ', "C %_ %_", "C %_ %_"),
    (' ', "%_, %_", "%_, %_"),
    (' ', "%_, %_", "%_, %_"),
    (' ', "%_ :: %_", "%_ :: %_"),
    (' ', "[%_; %_]", "[%_; %_]"),
    (' ', "[|%_; %_|]", "[|%_; %_|]"),
    (' ', "{ x = %_; y = %_ }", "{ x = %_; y = %_ }"),
    (' ', "{ n = %_; m = %_ }", "{ n = %_; m = %_ }"),
    (' ', "%_ as @V", "%_"),
    (' ', "lazy %_", "lazy %_"),
    (' ', "?@V %_", "D A %_"),
    (' ', "?@V %_ %_", "T A %_ %_"),
    (' ', "_ %_", "C %_"),
    (' ', "D @V A | D _ #1 | C #1", "D (C 1) A"),
    (' ', "(@V, 0) | (0, #1)", "(0, 0)"),
    (' ', "Pattern.view $(%F) %_", "%_"),
    (' ', "Pattern.both %_ %_", "%_"),
    (' ', "$(%P) %_", "C %_"),
    (' ', "$(if %B then C ?@V else D ?#1 _)", "C 5"),
    ('P', "#1 %_", "C %_"),
    ('P', "#1 %_", "C %_"),
    ('P', "#1 @V", "C 4"),
    ('P', "#1 @V", "C (C B)"),
    ('P', "#1 @V | D #2 _", "D 6 A"),
    ('P', "D (#1 @V) (#1 @V)", "D (C 1) (C 2)"),
    ('P', "D (#1 @V) $(?#2)", "D (C 1) 1"),
    ('Q', "#1 %_", "D %_ B"),
    ('Q', "#1 @V", "D 3 B"),
    ('R', "#1 %_ %_", "D %_ %_"),
    ('R', "#1 @V @V", "D 1 (C 2)"),
    ('V', "$#1", "#1"),
    ('I', "D $#1 %_", "D #1 %_"),
];

/// Patterns without parts, each with a value that it matches.
pub const ATOMS: &[(&str, &str)] = &[
    ("_", "A"),
    ("_", "1"),
    ("@V", "B"),
    ("@V", "C 2"),
    ("@I", "3"),
    ("A", "A"),
    ("A", "say \"a\" A"),
    ("B", "B"),
    ("B", "lazy (say \"b\" B)"),
    ("A | B", "B"),
    ("0", "0"),
    ("1", "hide 1"),
    ("1 | 2 | 7", "7"),
    ("\"a\"", "\"a\""),
    ("1.5", "1.5"),
    ("0.", "-0."),
    ("'a' .. 'm'", "'c'"),
    ("[]", "[]"),
    ("true", "true"),
    ("D", "D"),
    ("D _", "D A A"),
];
