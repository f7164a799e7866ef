//! The forms with labelled arguments, `Int32`, `Z` and `Format`, in the notation of [`super::grammar`].

pub const TESTS: &[&str] = &[
    "let f ~~a b ~~c = D (D a b) c in [f ~~c:(say \"c\" %V) (say \"b\" %V) ~~a:(say \"a\" %V); f ~~a:%V ~~c:%V %V; f %V %V %V]",
    "let f ~~a b ~~c = T a b c in let g = f ~~c:(say \"c\" %V) in let h = g %V in (h ~~a:%V, List.map (g ~~a:(say \"a\" %V)) %L)",
    "let rec go ~~left ~~sum = if left <= 0 then sum else go ~~sum:(sum + %I) ~~left:(say \"l\" (left - 1)) in go ~~sum:%I ~~left:(%I land 7)",
    "let f ~~x ~~y = D x y in let g = hide f in (g ~~x:%V ~~y:%V, match %V with f ~~y:@V ~~x:_ -> ~%V | _ -> A)",
    "(Option.value ~~default:%V (if %B then Some %V else None), List.map (Option.fold ~~some:%F ~~none:%V) [None; Some %V])",
    "let a = Int32.of_int %I and b = Int32.of_int (%I * 65599) in Int32.(mul a b, shift_right_logical b (%I), compare a b, Hashtbl.hash b, (match a with 0l | 1l -> neg b | _ -> rem b a))",
    "let a = Z.shift_left (Z.of_int %I) (%I land 127) and b = Z.of_int %I in (Z.mul a b, Z.sub b a, compare a b, Hashtbl.hash a, Z.logand a (Z.pred a), Z.fdiv a b)",
    "Format.asprintf \"%%s%%a\" %G (fun ppf l -> Format.pp_set_margin ppf 9; Format.pp_open_hvbox ppf 1; List.iter (fun v -> Format.pp_print_space ppf (); Format.pp_print_string ppf (show v)) l) %L",
];
