//! Any bytes to `Json.parse`: it raises `Json.Error`, or gives a value that prints and reads back.
#![no_main]

use motif_ir::host::{Answer, Host, Plain, System};
use motif_ir::ppc::{HostCall, Item};
use motif_ir::{Symbols, interp, report::Ending};

const PROGRAM: &[u8] = b"
let () = match Json.parse (Io.read_stdin ()) with
  | value -> let text = Json.to_string value in assert (Json.to_string (Json.parse text) = text)
  | exception Json.Error _ -> ()";

thread_local! {
    static COMPILED: (Symbols, Vec<Item>) = motif_fuzz::compile(PROGRAM).expect("it compiles");
}

/// A system that has nothing but this standard input.
struct Input<'a>(&'a [u8]);

impl System for Input<'_> {
    fn call(&mut self, call: HostCall, _: &[Plain<&[u8]>]) -> Answer {
        assert_eq!(call, HostCall::ReadInput);
        Ok(Plain::String(self.0.to_vec()))
    }
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    COMPILED.with(|(symbols, items)| {
        let mut host = Host { system: &mut Input(text), max_heap: 1 << 30 };
        let ending = interp::run(items, symbols, &mut host, &mut Default::default());
        assert!(matches!(ending, Ending::Finished));
    });
});
