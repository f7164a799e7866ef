//! Whole tests, in the notation of [`super::grammar`], for the rarer steps of the general matcher.

pub const TESTS: &[&str] = &[
    // Tests that read more binders than one call takes.
    "match%%all [1; %V; 3; C %V; 5; %V] with [@V; @V; @V; @V; @V; (_ when (print (#1, #2, #3, #4, #5); %B))] -> ~#5",
    "match%%all [1; 2; %V; 4] with Search.bag [@V; @V; @V; (@V when (print [#1; #2; #3; #4]; #1 < #4))] -> ~#2",
    // Tests that wait together, and wake in turns.
    "let last p q r s t u = T (T u t s) (D r q) p in match%%all T (T 1 2 3) (D 4 %V) (C 6) with last @V @V @V (choice A (_ when say \"a\" (#1 <> A))) (Pattern.both (_ when say \"b\" (#2 <> A)) (_ when say \"c\" (#3 <> A))) (Pattern.both (_ when say \"d\" (#1 <> #3)) (_ when say \"e\" (#2 <> B))) -> #2",
    "match%%all D [1; %V; 3] [3; 1; %V] with swapped (Search.member @V) (every (_ when (print #1; %B))) -> #1",
    // A part that is only known when it is reached, and leaves a test waiting.
    "let part = ?($(!slot)) in List.map (fun q -> slot := q; match hide (D (C %V) 1) with D $part (seen \"w\" _) -> 1 | _ -> 0) (hide [?((D ?x _ | C _) when x = A); C _; %P _])",
    // A constructor that is split off out of the optimiser's sight, and given fields of other kinds.
    "match Named (\"a\", Leaf 1) with $(hide (fun g -> g _ _)) @V -> ~(match #1 %I A with Named (s, _) -> String.length s | _ -> 0) | _ -> 0",
    // Views that are no closures of one argument.
    "let views = hide [C; D A; nest 2 C; lazy (say \"l\" C); say \"s\"; fun v w -> v] in List.map (fun g -> match %V with Pattern.view $g (C @V | D _ #1) -> Some #1 | _ -> None) views",
    "match %V with Pattern.view $(hide 1) _ -> 1 | _ -> 0",
    // Atoms that are nearly the same.
    "let atoms = hide [\"abcdefgh\"; \"abcdefghi\"; \"abcdefghj\"; \"abcdefg\\000\"; \"abcdefg\"; %G; 0.; -0.; nan; 1e300; 1e300 *. %T; 0; 'a'; A; shared; succ] in List.map (fun p -> List.filter (fun v -> Pattern.matches p v || Pattern.matches (D p _) (D v A)) atoms |> List.length) atoms",
    // Parts that are only worked out when a test or the body reads them.
    "match%%all [1; %V; 3] with Search.append @L (@V :: _ when (print #1; #1 == #1)) when ~%B -> (#1, #2)",
    // Patterns that would never end, behind delays that are not needed.
    "let rec odd n = even (1 - n) and even n = odd n in let p w = D (C w) (lazy (odd 0)) in match hide (D B %V) with p @V -> #1 | _ -> A",
];
