//! The primitives that take and give only numbers and bytes. Both engines leave them to the host.

use super::Operand;

macro_rules! calls {
    ($($(#[$doc:meta])* $variant:ident $name:literal ($($operand:ident),*) -> $result:ident;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum HostCall { $($(#[$doc])* $variant),* }

        impl HostCall {
            pub fn named(name: &str) -> Option<HostCall> {
                match name { $($name => Some(HostCall::$variant),)* _ => None }
            }

            pub fn operands(self) -> &'static [Operand] {
                match self { $(HostCall::$variant => &[$(Operand::$operand),*]),* }
            }

            /// `Any` stands for `()`.
            pub fn result(self) -> Operand {
                match self { $(HostCall::$variant => Operand::$result),* }
            }
        }
    };
}

// A channel is an int: 0, 1 and 2 are the standard ones.
calls! {
    /// Takes a path, a bit for each `open_flag` in order, and the permissions of a new file.
    OpenInput "open_input" (String, Int, Int) -> Int;
    OpenOutput "open_output" (String, Int, Int) -> Int;
    Close "close" (Int) -> Any;
    Write "write" (Int, String) -> Any;
    WriteChar "write_char" (Int, Char) -> Any;
    Flush "flush" (Int) -> Any;
    FlushAll "flush_all" (Any) -> Any;
    ReadLine "read_line" (Int) -> String;
    ReadChar "read_char" (Int) -> Char;
    /// At most this many bytes, and none only at the end.
    ReadSome "read_some" (Int, Int) -> String;
    ReadInput "read_input" (Any) -> String;
    Seek "seek" (Int, Int) -> Any;
    Position "position" (Int) -> Int;
    ChannelLength "channel_length" (Int) -> Int;

    ReadFile "read_file" (String) -> String;
    WriteFile "write_file" (String, String) -> Any;
    /// These two give 0 or 1.
    Exists "exists" (String) -> Int;
    IsDirectory "is_directory" (String) -> Int;
    Remove "remove" (String) -> Any;
    Rename "rename" (String, String) -> Any;
    MakeDirectory "make_directory" (String, Int) -> Any;
    RemoveDirectory "remove_directory" (String) -> Any;
    /// The names, each followed by a zero byte.
    ReadDirectory "read_directory" (String) -> String;
    ChangeDirectory "change_directory" (String) -> Any;
    CurrentDirectory "current_directory" (Any) -> String;

    Exit "exit" (Int) -> Any;
    ArgumentCount "argument_count" (Any) -> Int;
    Argument "argument" (Int) -> String;
    /// `=` and the value of a variable, or nothing if it is not set.
    Environment "environment" (String) -> String;
    Time "time" (Any) -> Float;
    /// Thirty bits that differ from run to run.
    Entropy "entropy" (Any) -> Int;

    /// Nanoseconds since 1970.
    Clock "clock" (Any) -> Int;
    /// How many seconds the local time is ahead of UTC, at so many seconds since 1970.
    LocalOffset "local_offset" (Int) -> Int;
    /// Runs a line of the shell, and gives its status.
    Command "command" (String) -> Int;
    /// What that wrote to the stream 1 or 2, if the program's own streams are not those of the process.
    CommandOutput "command_output" (Int) -> String;
    /// These three have 0 or 1 for a bool.
    IsTerminal "is_terminal" (Int) -> Int;
    IsBuffered "is_buffered" (Int) -> Int;
    SetBuffered "set_buffered" (Int, Int) -> Any;
    /// The seed for `Check`, which is the same throughout a run.
    Seed "seed" (Any) -> Int;
    /// A text for the report on the test that is running, in case it fails.
    Remark "remark" (String) -> Any;
    /// As [`crate::foreign::exchange`]. Each engine does its part itself, as the value may be any.
    Exchange "exchange" (Int, Any) -> Array;
    // From here on they are pure.
    StringOfInt "string_of_int" (Int) -> String;
    IntOfString "int_of_string" (String) -> Int;
    /// The upper half (0) or the lower half (1) of an int64.
    HalfOfString "half_of_string" (String, Int) -> Int;
    HalfOfBits "half_of_bits" (Float, Int) -> Int;
    FloatOfHalves "float_of_halves" (Int, Int) -> Float;
    StringOfFloat "string_of_float" (Float) -> String;
    FloatOfString "float_of_string" (String) -> Float;
    /// Where the letter is, in a format of `printf`, of the conversion whose flags start at an index.
    FindLetter "find_letter" (String, Int) -> Int;
    /// These four take a conversion without its `%`. An int64 is given as its halves.
    FormatInt "format_int" (String, Int) -> String;
    FormatWide "format_wide" (String, Int, Int) -> String;
    FormatFloat "format_float" (String, Float) -> String;
    FormatString "format_string" (String, String) -> String;
    MultiplyAdd "multiply_add" (Float, Float, Float) -> Float;
    /// The sentence for the `Reason` of this name, about these parts of a pattern and a value.
    Reason "reason" (String, String, String) -> String;
    /// These three take a regular expression and a text. The first gives 0 or 1, and the others ranges as
    /// in `regex::encoded`. If there are no groups since there is no match, that is one byte.
    RegexFits "regex_fits" (String, String) -> Int;
    RegexGroups "regex_groups" (String, String) -> String;
    RegexMatches "regex_matches" (String, String) -> String;
    RegexQuote "regex_quote" (String) -> String;
    Int32OfString "int32_of_string" (String) -> Int;
    /// The bits of a float of 32 bits.
    SingleBits "single_bits" (Float) -> Int;
    SingleOfBits "single_of_bits" (Int) -> Float;
    /// The operation of this name in [`crate::host::big`], on integers in its form.
    Big "big" (String, Any, Any, Any) -> String;
    BigOfText "big_of_text" (String, Int) -> String;
    BigToText "big_to_text" (Any, Int) -> String;
    BigToFloat "big_to_float" (Any) -> Float;
    /// The seconds since 1970 (0) or the nanoseconds (1) of an ISO 8601 text. The latter is -1 if it is none.
    TimeOfString "time_of_string" (String, Int) -> Int;
    /// Takes a format of `strftime`, seconds, nanoseconds and an offset from UTC.
    FormatTime "format_time" (String, Int, Int, Int) -> String;
    /// Between days since 1970, and dates written as the number YYYYMMDD.
    DateOfDay "date_of_day" (Int) -> Int;
    DayOfDate "day_of_date" (Int, Int, Int) -> Int;
    /// MD5.
    Digest "digest" (String) -> String;
}

impl HostCall {
    /// Whether it only converts its operands.
    pub fn is_pure(self) -> bool {
        self as usize >= HostCall::StringOfInt as usize
    }
}
