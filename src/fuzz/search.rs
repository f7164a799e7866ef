//! The forms that test, quote, choose and name, in the notation of [`super::grammar`].
//!
//! The sort `S` is a pattern function that is like `Search.member`.

pub const PRELUDE: &[&str] = &[
    "let choice = Search.choice",
    "let seen s p = Pattern.view (say s) p",
    "let swapped p q = D q p",
    "let rec last p = ?([p] | _ :: last p)",
    "let rec some p = ?(choice (p :: _) (_ :: some p))",
    "let rec every p = ?([] | p :: every p)",
    "let rec leftmost p = ?(C p | D (leftmost p) _ | D _ (leftmost p))",
    "let rec doubled p = ?([] | (p as ?x) :: #x :: doubled p)",
    "let rec take n l = if n = 0 then [] else match l with x :: l -> x :: take (n - 1) l | _ -> []",
    "let rec zip a b = match a, b with x :: a, y :: b -> (x, y) :: zip a b | _ -> []",
    "let kept = ref _",
];

/// More forms of the sorts that any program has.
pub fn forms(sort: char) -> &'static [&'static str] {
    match sort {
        'V' => VALUES,
        'L' => LISTS,
        'P' => LIKE_C,
        'Q' => LIKE_LEFT,
        'R' => LIKE_D,
        _ => &[],
    }
}

pub const SEARCHES: &[&str] = &[
    "fun w -> %S (seen \"i\" w)",
    "fun w -> %S (Pattern.both (Pattern.where (fun @V -> ~%B\\)) w)",
    "fun w -> %S (Pattern.either (%P w) w)",
    "fun w -> Search.append _ (w :: _)",
    "fun w -> Search.append (last w) _",
    "fun w -> Search.pick w _",
    "fun w -> Search.pick _ (%S w)",
    "fun w -> Search.each List.rev w",
    "fun w -> Search.anywhere (Pattern.both (Pattern.neg (_ _)) w)",
    "fun w -> choice (%S w) (%S w)",
    "fun w -> Pattern.either (%S (%P w)) (%S w)",
    "fun w -> Pattern.view (fun l -> incr count; l) (%S w)",
    "fun w -> Pattern.both (%S w) (Pattern.neg (%S (C B)))",
    "fun w -> Pattern.both (%S _) (%S w)",
    "fun w -> Pattern.both (every (choice _ (seen \"e\" _))) (%S w)",
    "fun w -> ?(Search.member (w as ?x) when x <> %V)",
    "fun w -> ?((Search.member (##(%V) | w | C w)) | [w])",
    "let rec @_ n w = ?(choice (_ :: #1 $(n + 1) w when n < 2) (w :: _)) in #1 0",
    "let rec @_ w = choice (w :: _) (_ :: lazy (#1 w)) in #1",
    "let rec @_ w = ?(choice (seen \"h\" _ :: Pattern.both (#1 w) (seen \"t\" _)) (w :: _)) in #1",
    "let rec @_ w = ?(_ :: #1 w | $(%S) w) in #1",
    "fun w -> let rec @_ = lazy (choice (%P w :: _) (_ :: #1)) in #1",
    "fun w -> let rec @_ = lazy (Pattern.either [] (choice %V _ :: #1)) in Pattern.both #1 (%S w)",
    "let rec @_ w = Pattern.either (C w :: _) (_ :: lazy (#1 w)) in #1",
    "let rec @_ n w = Pattern.either (D n w :: _) (_ :: lazy (#1 %I w)) in #1 %I",
    "let rec @_ p = choice (p :: _) (_ :: lazy (#1 p)) in let rec @_ p = #1 (choice p (lazy (#2 p))) in fun w -> #2 (%P w)",
];

/// Whole tests of searches that nest, leave work at each level, or have many choices in a row.
pub const INTRICATE: &[&str] = &[
    "let rec @_ w = ?(choice w (choice (D (#1 w) (seen \"r\" _)) (C (#1 w) | D _ (#1 w)))) in match%%all D (D (C %V) (C (C 1))) (C (D %V (C 2))) with $(#1) ($(%P) @V) when ~%B -> #2",
    "let rec @_ v w = ?(choice (D v w) (T (#1 v w) (choice A _) (_ when say \"t\" true) | C (#1 w v))) in List.map (fun p -> match%%all hide (T (C (T (D 1 %V) A B)) A %V) with p @V @V -> ~(#2, #3)) (hide [#1; %R])",
    "let rec @_ p = ?(choice p (D (#1 p) (seen \"r\" _))) in List.map (fun v -> match%%all v with $(#1) (T @V @V @V) when ~%B -> (#2, #3, #4)) (hide [D (T 1 %V 3) A; D (D (T 1 2 %V) A) B; D (D (D (T A 2 3) A) %V) (T 4 5 6)])",
    "let rec @_ w = ?(w | Search.member (#1 w)) in let ps = hide [(fun w -> Search.member (#1 (%P w))); fun w -> #1 (Search.member (#1 (C w)))] in List.map (fun p -> match%%all [[C 1; [%V]]; [[[C %V]]]; C A] with p @V -> ~#2) ps",
    "let rec @_ n w = if n = 0 then w else let k = #1 (n - 1) w in choice (seen \"o\" _ :: k) k in match%%all [1; C %V; C 2] with $(#1 7) ($(%P) @V :: _) -> ~#2",
    "let @_ = List.fold_right (fun v k -> Pattern.either (v :: k) k) [A; 1; %V; C _; _; B; 1; A] in List.map (fun l -> match l with $(hide #1) ($(%S) @V) when ~%B -> #2 | _ -> 0) [%L; [A; 1; C 1; B; 2]; [1; A; 3]]",
    "let c w = choice w (choice (C w) (seen \"c\" w)) in match%%all [C A; %V; C (C 1); B; C 2] with [c _; c @V; c (C _); c (B | C _); c @V] when ~%B -> (#1, #2)",
    "let rec @_ p = Pattern.either (p :: _) (_ :: lazy (#1 p)) in let rec @_ p = #1 (Pattern.either p (lazy (#2 p))) in let ps = hide [#2 (C _); #1 (#2 %V); #1 (lazy (say \"l\" 1))] and vs = [[A; [1; [B; C A]]]; %L; [[2; %V]; 1]] in List.map (fun p -> Pattern.explain p vs) ps, List.map (fun p -> List.map (fun v -> match v with $p -> 1 | _ -> 0) vs) ps",
    "let rec @_ = lazy (choice (C #1) (choice (D #1 (seen \"k\" #1)) (choice A %V))) in let p = hide (Lazy.force #1) in List.map (fun v -> List.length (match%%all v with $p -> ())) [C (D A (C A)); D %V A; C %V; D (D A A) B]",
    "match%%all D (C %V) [C 1; %V] with Search.anywhere (D (Search.anywhere (C @V)) (Search.within @F (C @V))) -> ~(#1, #2 #3)",
];

const LIKE_C: &[&str] = &[
    "fun w -> choice (%P w) (%P w)",
    "fun w -> choice (%Q w) (%P w)",
    "fun w -> choice (C _) (choice (Pattern.both w (C w)) (C w))",
    "fun w -> Pattern.either (choice (%P w) w) (seen \"r\" w)",
    "fun w -> Pattern.either (seen \"l\" (%P w)) (seen \"r\" w)",
    "fun w -> Pattern.view (fun v -> [A; v; v]) (%S (%P w))",
    "fun w -> ?(C w)",
    "fun w -> ?(C (w as ?x) when x <> %V)",
    "fun w -> ?($(%P) (w as ?x) | D ?x (w when say \"t\" (x = A)))",
    "fun w -> ?(C (?x when (incr count; x <> B)) as w)",
    "fun w -> ?((D ?x w | C w) when say \"u\" (x = A))",
    "fun w -> ?($(incr count; %P) w)",
    "fun w -> kept := ?(_ when %B); C w",
    "fun w -> kept := w; C w",
    "fun w -> Pattern.both !kept (C w)",
    "leftmost",
    "fun w -> Search.anywhere (C w)",
    "fun w -> Pattern.both (C (Rule.var \"a\")) (%P w)",
];

const LIKE_LEFT: &[&str] = &[
    "fun w -> choice (D w _) (D _ w)",
    "fun w -> ?(D (w as ?x) (##x | B))",
    "fun w -> ?(swapped ?x (w as ?y when say \"w\" (x <> y)))",
    "fun w -> D (Pattern.both w (Rule.var \"a\")) (choice (Rule.var \"a\") (Rule.var \"b\"))",
];

const LIKE_D: &[&str] = &[
    "swapped",
    "fun v w -> choice (%R v w) (%R w v)",
    "fun v w -> Pattern.either (choice (D v A) (D w v)) (D v w)",
    "fun v w -> Pattern.both (D _ w) (D (seen \"v\" v) _)",
];

const LISTS: &[&str] = &[
    "match%%all %L with $(%S) @V -> ~%V",
    "match%%all [%V; C %V; %V] with $(%S) @V when ~%B -> (#1, %V) | _ -> A",
    "match%%all [1; 2; 3] with Search.append @L @L -> ~%U; (#1, #2)",
    "match%%all [1; 2; 1] with Search.pick @I @L when ~#1 < 2 -> #2",
    "match%%all [A; B; C A] with Search.bag [@V; $(%P) @V; @V] -> ~[#1; #2; #3]",
    "match%%all %G ^ \"=a=\" with Text.concat [@G; \"=\"; @G] -> ~(#1, #2)",
    "match%%all \"a12a\" with Text.concat [@G; Text.int @I; ###1] | Text.concat [$(%G); #1; Text.int #2] -> #2",
    "match%%all D %V (C %V) with Search.within @F ($(%P) @V) -> ~#1 (%V, #2)",
    "take 2 (match%%all [1; 0; 2] with $(%S) @I -> 6 / #1)",
    "let f k = match%%all [1; 2; 3; 4] with $(%S) (@I when say \"z\" (#1 >= k)) -> #1 in zip (f 1) (f 3)",
    "let f l = match%%all l with Search.pick @V (Search.member (@V when #1 <> #2)) -> (#1, #2) in zip (f [1; 2; 3]) (f %L)",
    "Rule.all (Search.pick (Rule.var \"a\") (%S (choice (Rule.var \"a\") (Rule.var \"b\")))) %L",
];

const VALUES: &[&str] = &[
    "get %S [%V; %V; C %V]",
    "get %S %L",
    "Pattern.explain (%P %V) (C %V)",
    "Pattern.explain (%S %V) %L",
    "Pattern.matches (doubled _) [%V; A; 1; 1]",
    "Pattern.matches (every (%P _)) [C %V; C A]",
    "Rule.bindings (%R (Rule.var \"a\") (Rule.var %G)) (D %V %V)",
    "Rule.fill [(\"a\", %V)] (D (Rule.var %G) %V)",
    "match [1; 2; 3] with $(%S) @I when (~%U; #1 > 1) -> #1 | _ -> 0",
    "try (match [1; 0; 2] with $(%S) (@I when 4 / #1 = 2) -> #1 | _ -> 0) with Division_by_zero -> -1",
    "match shared, [1; 2] with ({ m = @V; _ }, Search.member (@I when (shared.m <- C #2; #2 > 1))) -> (#1, shared.m) | _ -> A",
    "match [1; 2], shared with (Search.member (@I when (shared.m <- #1; true)), { m = 2; _ }) -> #1 | _ -> A",
    "let keep p q = kept := q; D p q in let first = match D %V 1 with keep @V ###1 -> 1 | _ -> 0 in (first, Pattern.matches !kept 1)",
    "let keep p q = kept := q; D p _ in (try match D 1 1 with keep @V ###1 when (print (Pattern.matches !kept 1); raise Exit) -> () | _ -> () with Exit -> ()); Pattern.matches !kept 1",
];

/// As [`super::grammar::PATTERNS`].
pub const PATTERNS: &[(char, &str, &str)] = &[
    (' ', "D @V ###1", "D 1 1"),
    (' ', "D @I ##(#1 + 1)", "D 1 2"),
    (' ', "D %_ ##(%V)", "D %_ A"),
    (' ', "(%_ when %B)", "%_"),
    (' ', "D @V (%_ when say \"t\" (#1 <> A))", "D B %_"),
    (' ', "swapped @V ##(say \"w\" #1)", "D (C 1) (C 1)"),
    (' ', "swapped @V ##(say \"w\" #1)", "D 1 2"),
    (
        ' ',
        "swapped (seen \"b\" @V) (swapped ##(say \"1\" #1) (_ when say \"2\" (#1 = 1)))",
        "D (D 1 1) 1",
    ),
    (' ', "$(%R) @V (Pattern.neg ###1)", "D 1 2"),
    (' ', "D @V (Pattern.neg (Search.member ###1))", "D 1 [2; 3]"),
    (' ', "{ y = @V; x = ###1 }", "{ x = 1; y = 1 }"),
    (' ', "Search.member %_", "[A; %_; B]"),
    (' ', "$(%S) %_", "[%_; C 1]"),
    (' ', "Search.member @V, Search.member ###1", "[1; 2; 3], [3; 2]"),
    (' ', "Search.pick %_ (Search.member %_)", "[%_; %_; 0]"),
    (' ', "Search.append @L (%_ :: _)", "[0; 1; %_]"),
    (' ', "Search.anywhere (C %_)", "D (T A (C %_) B) (C 2)"),
    (' ', "$(choice (D ?@V _) (D _ ?#1))", "D 1 2"),
    (' ', "(Search.member @V, _) | (_, Search.member #1)", "[1; 2], [3]"),
    (' ', "(C @V | D #1 _ | #1), seen \"e\" (choice A _)", "C 1, B"),
    (' ', "Text.concat [@G; \"a\"; @G]", "\"banana\""),
    (' ', "Text.split ',' [Text.int @I; Text.float @T]", "\"1,2.5\""),
    (' ', "D $(Rule.var \"a\") $(Rule.var %G)", "D 1 1"),
    (' ', "D %_ $(hide (choice A _))", "D %_ A"),
    ('S', "#1 %_", "[%_; A]"),
    ('S', "#1 @V", "[1; C 2; 3]"),
    ('S', "#1 @V | C #2", "[1; 2]"),
    ('S', "D (#1 @V) (#1 ###2)", "D [1; 2; 3] [3; 2]"),
    ('V', "D %_ ###1", "D %_ #1"),
];
