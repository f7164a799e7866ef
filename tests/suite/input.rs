//! Source and JSON as people save them.

use crate::{ENGINES, motif, on_both};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect()
}

fn encodings(text: &str) -> Vec<Vec<u8>> {
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let wide = [utf16(text, u16::to_le_bytes), utf16(&windows, u16::to_be_bytes)];
    [text.into(), marked.into(), windows.into()].into_iter().chain(wide).collect()
}

#[test]
fn every_form_of_a_source_means_the_same() {
    let source = "let text = \"é\n𝄞\"\n;; print (text, {|a\nb|})\n";
    let others = [
        format!("#!/usr/bin/env motif\n{source}").into_bytes(),
        source.replace(' ', "\u{a0}").into_bytes(),
        [b"(* caf\xe9 *)", source.as_bytes()].concat(),
    ];
    for bytes in encodings(source).into_iter().chain(others) {
        assert_eq!(on_both(bytes).success(), "(\"é\\n𝄞\", \"a\\nb\")\n");
    }
}

#[test]
fn an_unknown_encoding_is_named() {
    on_both(b"print \"caf\xe9\"").fails(2, "UTF-8");
    on_both(&utf16("print 1", u16::to_le_bytes)[2..]).fails(2, "UTF-16");
}

#[test]
fn every_form_of_a_document_means_the_same() {
    for bytes in encodings("{\"a\":\n[\"é\\ud834\\udd1e\", 12345678901234567890]}\n") {
        for engine in ENGINES {
            let ran = motif(&["eval", engine, "Json.parse (Io.read_stdin ())"], &bytes);
            assert_eq!(
                ran.success(),
                "Object [(\"a\", Array [String \"é𝄞\"; Float 1.23456789012e+19])]\n"
            );
        }
    }
}

#[test]
fn json_nested_past_the_limit_is_refused() {
    on_both("Json.parse (String.make 1000000 '[')").fails(1, "line 1, column 10001");
}

#[test]
fn any_text_becomes_valid_json() {
    let source = "let s = Json.String (String.init 256 Char.chr) ;; assert (Json.parse (Json.to_string s) = s); print_string (Json.to_string s)";
    let text = on_both(source).success();
    assert!(text.starts_with("\"\\u0000") && !text.contains(['\u{fffd}', '\n']), "{text}");
}

#[test]
fn the_json_tool_queries_and_edits() {
    for engine in ENGINES {
        let tool = |arguments: &[&str], input| {
            motif(&[&["run", engine, "examples/json_tool.motif", "--"], arguments].concat(), input)
        };
        assert_eq!(
            tool(&["find", "city", "examples/users.json"], "").success(),
            "\"Paris\"\n\"Zürich\"\n"
        );
        assert_eq!(tool(&["get", "1.*"], "[0, [1, 2]]").success(), "1\n2\n");
        assert_eq!(
            tool(&["set", "*.a", "null"], "[{\"a\": 1}, {}]").success(),
            "[{\"a\":null},{\"a\":null}]\n"
        );
        tool(&["get", "a"], "{\n\"a\" 1}").fails(2, "line 2, column 5");
        tool(&["get", "a", "absent.json"], "").fails(2, "absent.json");
    }
}

#[test]
fn lines_of_any_length_are_read_whole_between_other_reads() {
    let lines: String = (0..3000).map(|n| "x".repeat(n * n % 211) + "\n").collect();
    let source = "let rec go sum = match input_line stdin with
      | line -> go (sum + String.length line + (if sum mod 7 = 0 then try ignore (input_char stdin); 2 with End_of_file -> 1 else 1))
      | exception End_of_file -> sum
    let () = print (go 0, pos_in stdin)";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("lines.motif");
    std::fs::write(&path, source).unwrap();
    for engine in crate::ENGINES {
        let ran = crate::motif(&["run", engine, path.to_str().unwrap()], &lines);
        assert_eq!(ran.success(), format!("({0}, {0})\n", lines.len()));
    }
}
