(* Simplifies a tree bottom up, with a higher-order walk for its type. *)

let rounds = 60000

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

let simplify = function Add (Num 0, x) | Mul (Num 1, x) | Neg (Neg x) -> x | other -> other

let rec weight = function
  | Num n | Var n -> n
  | Neg a -> 1 + weight a
  | Add (a, b) | Mul (a, b) -> 1 + weight a + weight b

let map_children f = function
  | Num _ | Var _ as leaf -> leaf
  | Neg a -> Neg (f a)
  | Add (a, b) -> Add (f a, f b)
  | Mul (a, b) -> Mul (f a, f b)

let rec everywhere f e = f (map_children (everywhere f) e)

let rec run round acc = if round = 0 then acc else run (round - 1) (mix acc (weight (everywhere simplify tree)))

let () = print_int (run rounds 1); print_newline ()
