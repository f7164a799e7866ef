//! Functors, signatures, and the names that are new in the library.

use crate::{motif, on_both};

#[test]
fn a_signature_hides_names() {
    let module =
        "module M : sig val shown : int end = struct let hidden = 1 let shown = hidden + 1 end";
    assert_eq!(on_both(format!("{module} ;; M.shown")).success(), "2\n");
    on_both(format!("{module} ;; M.hidden")).fails(2, "unbound name `M.hidden`");
    assert_eq!(on_both(format!("let hidden = 7 {module} open M ;; hidden")).success(), "7\n");
}

#[test]
fn a_substitution_leaves_no_name_behind() {
    let source = "module type S = sig
          type t type item := int and 'a maybe := 'a option module L := List
          val first : t L.t -> item maybe
        end
        module M : S with type t := string = struct let first = List.find_map int_of_string_opt end
        let first = M.first";
    assert_eq!(on_both(format!(r#"{source} ;; first ["a"; "7"]"#)).success(), "Some 7\n");
    let types = motif(&["check", "--types", "-"], source).success();
    assert!(types.contains("val first : string List.t -> int option"), "{types}");
    on_both(format!("{source} ;; M.L.length")).fails(2, "unbound module `M.L`");
}

#[test]
fn a_name_that_only_a_module_has_is_suggested_with_its_path() {
    let module = "module Shape = struct type t = Dot | Box of { wide : int } let unit = Dot end";
    for (body, path) in [("Dot", "Shape.Dot"), ("unit", "Shape.unit")] {
        on_both(format!("{module} ;; {body}")).fails(2, &format!("did you mean `{path}`?"));
    }
    let hidden = format!("{module} module Shape = struct end ;; Dot");
    on_both(hidden).fails(2, "constructors must be declared");
}

#[test]
fn rare_forms_are_refused_by_name() {
    for (source, name) in [
        ("module type U = S with module type I = T", "constraints on module types"),
        ("let ( .%() ) a i = a.(i)", "indexing operators"),
        ("let f a = a.%(0)", "indexing operators"),
    ] {
        motif(&["check", "-"], source).fails(2, &format!("{name} are left out"));
    }
}

#[test]
fn each_application_has_its_own_state_and_exceptions() {
    let source = "module F () = struct exception E let count = ref 0 end
        module A = F () module B = F ()
        ;; incr A.count; (!B.count, try raise A.E with B.E -> 1 | A.E -> 2)";
    assert_eq!(on_both(source).success(), "(0, 2)\n");
}

#[test]
fn a_local_exception_is_new_at_each_evaluation() {
    let source = "let rec f depth outer = let exception E of int in
          try (if depth = 0 then outer () else f (depth - 1) (fun () -> raise (E depth))) with E n -> 10 * depth + n
        ;; f 2 (fun () -> 0)";
    assert_eq!(on_both(source).success(), "11\n");
}

#[test]
fn a_map_uses_the_given_order() {
    let source = "module M = Map.Make (struct type t = int let compare a b = compare b a end)
        ;; M.(bindings (add 1 'a' (add 2 'b' empty)))";
    assert_eq!(on_both(source).success(), "[(2, 'b'); (1, 'a')]\n");
}

#[test]
fn functors_that_double_are_refused() {
    let steps: String =
        (1..60).map(|n| format!("module F{n} (X : S) = F{0} (F{0} (X))\n", n - 1)).collect();
    let source = format!(
        "module type S = sig val n : int end
         module F0 (X : S) = struct let n = X.n + 1 end\n{steps} module M = F59 (struct let n = 0 end)"
    );
    motif(&["check", "-"], source).fails(2, "expand to more than 8 MiB");
}

#[test]
fn a_new_name_gives_way_to_the_users_own() {
    let ran = on_both("let zero = 5 open Int ;; (zero, one)");
    assert_eq!(ran.output, "(5, 1)\n");
    ran.fails(0, "your own `zero` hides `Int.zero`");
}

#[test]
fn one_run_reports_each_error_once() {
    let source =
        "let a = (1 + )\nlet b = a + nowhere\ntype t = | of\nlet c = b + Missing.x\nlet d = c + a";
    let ran = motif(&["check", "-"], source);
    let places: Vec<&str> =
        ran.errors.lines().filter_map(|line| Some(line.split_once("<stdin>:")?.1)).collect();
    assert_eq!((ran.status, places), (2, vec!["1:14", "2:13", "3:12", "4:13"]));
}

#[test]
fn random_numbers_are_those_of_ocaml() {
    let source = "print (Random.bits ()); Random.init 42; (Random.int 1000, Hashtbl.hash 5L, Hashtbl.hash (-5L))";
    assert_eq!(on_both(source).success(), "89809344\n(14, 648017920, 607293368)\n");
}

#[test]
fn a_hash_takes_as_many_floats_as_it_is_asked_to() {
    assert_eq!(on_both("Hashtbl.hash_param 15 100 (Array.init 20 float)").success(), "343398973\n");
}

#[test]
fn a_constraint_with_other_parameters_draws_a_warning() {
    for (declared, constraint, count) in
        [("t", "'a t = 'a", "0 parameters"), ("'a t", "('a, 'b) t = 'b list", "1 parameter")]
    {
        let ran = on_both(format!(
            "module type S = sig type {declared} val x : unit -> {declared} end
            module F (X : S with type {constraint}) = struct let y = X.x () end ;; 7"
        ));
        assert_eq!(ran.output, "7\n");
        ran.fails(0, &format!("`t` has {count} in the signature"));
    }
}
