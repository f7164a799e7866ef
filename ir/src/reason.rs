//! Why a match failed, in the user's words.
//!
//! The step that failed is found in one of two ways. After an uncaught `Match_failure` no code may run, so
//! `report/replay.rs` goes over the values. `--explain` and `Pattern.explain` must follow views and
//! searches, so `stdlib/motif/explain.motif` traces the match as it runs. Both then ask here.

macro_rules! reasons {
    ($first:ident, $second:ident; $($variant:ident $text:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Reason { $($variant),* }

        impl Reason {
            /// The library names a reason as it is named here.
            pub fn named(name: &[u8]) -> Option<Reason> {
                [$((stringify!($variant), Reason::$variant)),*]
                    .into_iter()
                    .find_map(|(own, reason)| (own.as_bytes() == name).then_some(reason))
            }

            /// The sentence, about a part of the pattern and a part of the value.
            pub fn text(self, $first: &[u8], $second: &[u8]) -> Vec<u8> {
                let template = match self { $(Reason::$variant => $text),* };
                let fill = |piece: &'static str| match piece {
                    stringify!($first) => $first,
                    stringify!($second) => $second,
                    _ => piece.as_bytes(),
                };
                template.split(['{', '}']).flat_map(fill).copied().collect()
            }
        }
    };
}

reasons! { pattern, value;
    Unknown "it does not match",
    Constant "different constant: it has {pattern} where the value has {value}",
    Constructor "different constructor: it has {pattern} where the value has {value}",
    Arguments "different number of arguments: it has {pattern} where the value has {value}",
    Function "the pattern is a function, which matches nothing; is an argument missing?",
    Repeated "the binder {pattern} is repeated; each must occur exactly once",
    Dropped "the binder {pattern} was dropped, so nothing binds it",
    Guard "it matches, but its guard is false",
    Test "a test of {value} is false",
    Waiting "a test is still waiting for a binder that nothing binds",
    Name "the name {pattern} already has a value other than {value}",
    Excluded "{value} matches {pattern}, which it must not",
    NoWay "there is no way to match {value}",
    NotText "{value} is not a string, which {pattern} needs",
    NotInt "{value} is not an int",
    NotFloat "{value} is not a float",
    NotDecimal "{value} is not a decimal number that fits an int",
    NotRegex "{value} does not match the regular expression {pattern}",
    NotPiece "{value} does not match {pattern}",
    NoStart "{value} does not start with {pattern}",
    NoEnd "{value} does not end with {pattern}",
    Missing "{value} does not contain {pattern}",
    LeftOver "{value} is left over at the end",
    // These three are all that can be said without running the pattern.
    AfterView "a view of {value}, or what follows it, failed",
    AfterTest "a test of {value}, or what follows it, failed",
    AfterSearch "each way to match {value}, or what follows it, failed",
}
