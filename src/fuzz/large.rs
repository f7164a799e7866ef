//! Whole tests, in the notation of [`super::grammar`], that are large enough for the parts of the
//! compiler that keep its time linear.

use fastrand::Rng;

/// The items that must come first, and the test.
pub fn test(random: &mut Rng) -> (String, String) {
    let count = random.usize(50..110);
    let each = |item: &mut dyn FnMut(usize) -> String| (0..count).map(item).collect::<String>();
    let names = each(&mut |index| format!("z{index}; "));
    let kind = random.u8(..4);
    // One of the earlier variables, or now and then a hole.
    let mut earlier = |index: usize| match random.usize(..index.max(1) * 9 / 8 + 1) {
        other if other < index => format!("z{other}"),
        _ => "%V".to_owned(),
    };
    match kind {
        // So many values are live at once that they are spilled.
        0 => {
            let lets = each(&mut |index| match index % 4 {
                0 => format!("let z{index} = float (!count + {index}) in "),
                1 => format!("let z{index} = hide (C {}) in ", earlier(index)),
                2 => format!("let z{index} = (incr count; !count) in "),
                _ => format!("let z{index} = try hide {} with _ -> A in ", earlier(index)),
            });
            let turn = format!("slot := D {} {}", earlier(count), earlier(count));
            (String::new(), format!("{lets}for _ = 1 to 2 do {turn} done; (!slot, [{names}])"))
        }
        // Closures that nest through several segments.
        1 => {
            let mut closing = String::new();
            let opening = each(&mut |index| {
                if index % 3 == 2 {
                    closing.insert_str(0, &format!(" in y{index} 1 {})", earlier(index)));
                    let again = format!("if n > 0 then y{index} 0 (C z{index})");
                    format!("(let rec y{index} n z{index} = {again} else ")
                } else {
                    closing.insert_str(0, &format!(") {}", earlier(index)));
                    format!("hide (fun z{index} -> ")
                }
            });
            (String::new(), format!("{opening}[{names}]{closing}"))
        }
        // A record so wide that the runtime copies it.
        2 => {
            let mutable = if count.is_multiple_of(2) { "mutable " } else { "" };
            let fields = each(&mut |index| format!("{mutable}z{index} : t; "));
            let values = each(&mut |index| format!("z{index} = {index}.; "));
            let copies = "let r = hide { r with z7 = %V } in (r.z7, { r with z0 = %T }, r.z0)";
            (format!("type wide = {{ {fields}}}"), format!("let r = {{ {values}}} in {copies}"))
        }
        // A module so large that `include` and `open` link to it.
        _ => {
            let members = each(&mut |index| format!("let z{index} = {index} "));
            let second = "module Z2 = struct let z1 = A include Z1 let z2 = B end";
            (
                format!("module Z1 = struct {members}end {second}"),
                format!("let z3 = A in Z2.([{names}])"),
            )
        }
    }
}
