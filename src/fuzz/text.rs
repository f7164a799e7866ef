//! The forms with regular expressions and the patterns of sequences, in the notation of [`super::grammar`].
//!
//! The sort `X` is a piece of `Text.concat` that binds nothing, and `J` is a text for such pieces.

pub const PLAIN_PIECES: &[&str] = &[
    "_",
    "\"a\"",
    "\"1\"",
    "(Text.regex \"a*\")",
    "(Text.regex \"[a-z]+|é\")",
    "(Text.regex {|[0-9]+(?-u:$)|})",
    "(Text.decimal _)",
    "(Text.position 1)",
    "(hide (Text.int 1))",
];

pub const PIECES: &[&str] = &[
    "Text.regex (Text.quote %G)",
    "Text.groups \"(a)?(.*)\" [%X; %X]",
    "Text.concat [%X; %X]",
    "Text.split '-' [%X; _]",
    "Text.decimal (seen \"d\" _)",
    "Pattern.both %X %X",
    "Pattern.either %X %X",
    "Pattern.neg %X",
    "choice %X %X",
    "seen \"x\" %X",
    "?($(%X) when %B)",
    "hide %X",
];

pub const PLAIN_TEXTS: &[&str] = &["\"a1a\"", "\"aa-12\"", "\"1é1\"", "(hide \"a-1-a1\")"];

pub const TEXTS: &[&str] =
    &["%J ^ %J", "%G ^ %J", "Text.replace \"a*\" (fun m -> say \"r\" m ^ \"1\") %J"];

pub const LISTS: &[&str] = &[
    "match%%all %J with Text.concat [@G; $(%X); @G] -> ~(#1, #2)",
    "match%%all %J with Text.concat [$(%X); ($(%X) as @G); $(%X); _] -> ~#1",
    "match%%all %J with Text.concat [_; Text.decimal @I; Text.position @I; $(%X)] -> ~(#1, #2)",
    "match%%all %J with Text.concat [_; Text.groups \"(a+)(.?)\" @L; _; $(%X); _] -> ~#1",
    "match%%all (0, %J) with (fun p q -> (q, p)) (Text.concat [@G; _; $(%X)]) (_ when say \"w\" (#1 <> \"a\")) -> #1",
    "Rule.all (Text.concat [Rule.var \"a\"; %X; Rule.var \"a\"; %X]) %J",
    "Text.all \"a|[0-9]*\" %J",
    "[Pattern.show (Text.concat [%X; %X]); show (Pattern.explain (Text.concat [%X; %X]) %J)]",
    "match%%all [[1; 2]; %L] with Search.every (Search.member (_ when %B)) -> %V",
    "match%%all [C 1; C %V; %V] with Search.append (Search.repeat (fun w -> %P w) @L) _ -> ~#1",
    "match%%all [1; 1; %V; 1] with Search.span $(choice 1 (seen \"t\" A)) @L (@V :: _) -> ~(#1, #2)",
    "match%%all [1; %V; 3; 1] with Search.subset [@V; ###1] @L -> ~(#1, #2)",
    "match%%all %L with Search.subset @L [$(seen \"o\" _)] -> ~#1",
    "match%%all upto 0 9 with Search.append [@I; _] (Search.member (@I when #2 = #1 + 3)) -> #2",
    "match%%all upto 0 9 with Search.append [$(seen \"f\" _)] (%V :: _) -> 0",
    "match%%all %L with Search.indexed @I ($(%P) @V) -> ~(#1, #2)",
    "match%%all %A with Search.array (Search.pick @V @L) -> ~(#1, #2)",
];
