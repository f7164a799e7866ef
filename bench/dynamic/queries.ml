(* Counts the subtrees that pass a test, which is a function picked from an array. *)

let rounds = 200000

type expr = Num of int | Var of int | Neg of expr | Add of expr * expr | Mul of expr * expr

let mix acc x = (acc * 31 + x) land 0x3FFFFFFF
let next seed = (seed * 1103515245 + 12345) land 0x3FFFFFFF

let rec grow depth seed =
  let choice = (seed lsr 12) mod 16 in
  if depth = 0 then (if choice < 8 then Num (choice mod 3) else Var choice)
  else if choice < 2 then Neg (grow (depth - 1) (next seed))
  else
    let a = grow (depth - 1) (next (seed + 1)) and b = grow (depth - 1) (next (seed * 3)) in
    if choice < 9 then Add (a, b) else Mul (a, b)

let tree = grow 10 7

let queries = [|
  (function Add (Var _, _) -> true | _ -> false);
  (function Mul (Num 1, Var _) -> true | _ -> false);
  (function Neg (Neg _) -> true | _ -> false);
  (function Add (Mul _, Neg _) -> true | _ -> false);
|]

let rec count query acc = function
  | e when query e -> acc + 1
  | Num _ | Var _ -> acc
  | Neg a -> count query acc a
  | Add (a, b) | Mul (a, b) -> count query (count query acc a) b

let rec run round acc = if round = 0 then acc else run (round - 1) (mix acc (count queries.(round land 3) 0 tree))

let () = print_int (run rounds 1); print_newline ()
