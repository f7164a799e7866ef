(* A style checker. Each rule is a run of tokens, and all are tried at each place in a file. *)
type token = Word of string | Number of int | Symbol of char

let first p rest = function t :: ts -> p t && rest ts | [] -> false
let run parts = List.fold_right first parts (fun _ -> true)
let one_of ps t = List.exists (fun p -> p t) ps
let sym c = function Symbol d -> c = d | _ -> false
let word w = function Word v -> String.equal v w | _ -> false
let number test = function Number n -> test n | _ -> false
let any_number = number (fun _ -> true)
let keyword = one_of [word "if"; word "while"; word "return"]
let name = function Word _ as t -> not (keyword t) | _ -> false
let rec skipping p rest ts = first p (skipping p rest) ts || rest ts

let rules = [|
  run [word "if"; sym '('; name; sym '='];
  run [word "while"; sym '('; number (fun n -> n <> 0); sym ')'];
  run [name; sym '='; name; sym '+'; number (fun n -> n = 1)];
  run [one_of [sym '+'; sym '-']; number (fun n -> n = 0)];
  run [sym ';'; sym ';'];
  run [word "return"; sym '('; one_of [name; any_number]; sym ')'];
  run [keyword; keyword];
  (function Word x :: Symbol '=' :: Word y :: _ -> String.equal x y | _ -> false);
  first (sym '(') (skipping (sym '(') (run [any_number; sym ')']));
  run [number (fun n -> n > 6); name];
|]

let check counts tokens =
  Array.iteri (fun i rule -> if rule tokens then counts.(i) <- counts.(i) + 1) rules

let seed = ref 31
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let words = [| "if"; "while"; "return"; "x"; "y"; "total" |]
let token _ = match rand 5 with
  | 0 | 1 -> Word words.(rand 6)
  | 2 -> Number (rand 9)
  | _ -> Symbol "(()=+-;".[rand 7]
let () =
  let file = Array.to_list (Array.init 20000 token) and counts = Array.make 10 0 in
  let rec scan = function [] -> () | _ :: rest as tokens -> check counts tokens; scan rest in
  for _ = 1 to 400 do scan file done;
  print_endline (String.concat " " (List.map string_of_int (Array.to_list counts)))
