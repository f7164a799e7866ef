//! The forms with tables of rules and rewriting, in the notation of [`super::grammar`].
//!
//! The sort `H` is a pattern with named holes, and `O` is a template for those.

pub const PLAIN_PATTERNS: &[&str] =
    &["(Rule.var \"a\")", "(Rule.var \"b\")", "(C (Rule.var \"a\"))", "_", "A", "1", "[]"];

pub const PATTERNS: &[&str] = &[
    "C %H",
    "D %H %H",
    "D (Rule.var \"a\") %H",
    "%H :: %H",
    "Pattern.both %H %H",
    "choice %H %H",
    "Search.member %H",
    "Rule.unless %H",
    "Rule.var_by Generic.head \"a\"",
    "seen \"h\" %H",
    "Text.concat [_; \"a\"; Rule.var \"b\"]",
];

pub const PLAIN_TEMPLATES: &[&str] = &["(Rule.var \"a\")", "B", "2", "[]"];

pub const TEMPLATES: &[&str] =
    &["C %O", "D %O %O", "T %O 1 %O", "[%O; Rule.splice \"a\"]", "E [%O; %O]", "Rule.var \"b\""];

pub const TESTS: &[&str] = &[
    "let t = Rule.Table.of_list [(%H, 1); (D %H %H, 2); (C %H, 3)] in let h = Rule.Table.add t %H 4 in let ask () = List.map (Rule.Table.find_all t) [D 1 1; C A; \"ba\"; %V] in let before = ask () in Rule.Table.remove t h; (before, ask (), Rule.Table.find t %V)",
    "let s = Rewrite.(system [rule (D (Rule.var \"a\") %H) %O; rule (C %H) B; rule (T (Rule.var \"a\") 1 %H) (D %O A)] |> limit 30) in List.init 4 (fun n -> Rewrite.trace s [D n (C %V); T A 1 %V])",
    "let s = Rewrite.(system [rule (C (Rule.var \"a\")) %O |> provided [Rule.var \"a\"; 1] %H; computed (D %H %H) (fun found -> if %B then Some (List.map snd found) else None)] |> limit 30) in List.init 4 (fun n -> Rewrite.normalise s (D (C n) (C %V)))",
    "let a = Rule.var \"a\" and b = Rule.var \"b\" in let s = Rewrite.(system [rule (C (Search.pick a (Search.pick a b))) (C (%O :: b)); rule (C (Search.pick (D _ a) (Search.pick (D 1 a) b))) (C b)] |> orderless C |> limit 30) in List.init 3 (fun n -> Rewrite.trace s (C [D n A; C [1; %V]; D 1 A; n]))",
    "List.map (fun v -> List.map (fun found -> Rule.fill found %O) (Rule.all (D (Rule.var \"a\") %H) v)) [D [1] 1; D [] (C []); %V]",
];
