//! Any bytes to `Json.parse`: it raises `Json.Error`, or gives a value that prints and reads back.
#![no_main]

use motif_frontend::Frontend;
use motif_ir::{host::Host, interp, ppc::Item, report::Ending};

const PROGRAM: &[u8] = b"
let () = match Json.parse (Io.read_stdin ()) with
  | value -> let text = Json.to_string value in assert (Json.to_string (Json.parse text) = text)
  | exception Json.Error _ -> ()";

thread_local! {
    static COMPILED: (Frontend, Vec<Item>) = match motif_fuzz::compile(PROGRAM) {
        (front, Ok(items)) => (front, items),
        (front, Err(error)) => panic!("{}", error.render(&front.sources, false)),
    };
}

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    COMPILED.with(|(front, items)| {
        let mut host = Host {
            input: &mut { text },
            output: &mut std::io::sink(),
            errors: &mut std::io::sink(),
            arguments: &[],
            max_heap: 1 << 30,
            started: std::time::Instant::now(),
        };
        let ending = interp::run(items, &front.symbols, &mut host, &mut Default::default());
        assert!(matches!(ending, Ending::Finished));
    });
});
