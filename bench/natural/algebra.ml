(* Simplifies expressions by a list of laws, each a pair of expressions with named holes. *)
type expr = Num of int | Var of string | Neg of expr | Add of expr * expr | Mul of expr * expr

(* In a law, every variable is a hole. *)
let x = Var "x" and y = Var "y" and z = Var "z"

let laws = [
  Add (x, Num 0), x; Add (Num 0, x), x; Mul (x, Num 1), x; Mul (Num 1, x), x;
  Mul (x, Num 0), Num 0; Mul (Num 0, x), Num 0; Neg (Neg x), x; Neg (Num 0), Num 0;
  Add (x, Neg x), Num 0; Add (x, x), Mul (Num 2, x);
  Mul (Neg x, Neg y), Mul (x, y); Add (Neg x, Neg y), Neg (Add (x, y));
  Add (Mul (x, y), Mul (x, z)), Mul (x, Add (y, z));
]

let rec named name = function
  | [] -> None
  | (other, value) :: rest -> if String.equal name other then Some value else named name rest

let rec bindings env p e = match p, e with
  | Var name, _ -> (match named name env with
      | None -> Some ((name, e) :: env)
      | Some earlier -> if earlier = e then Some env else None)
  | Num m, Num n when m = n -> Some env
  | Neg p, Neg a -> bindings env p a
  | Add (p, q), Add (a, b) | Mul (p, q), Mul (a, b) ->
    (match bindings env p a with Some env -> bindings env q b | None -> None)
  | _ -> None

let rec fill env = function
  | Var name -> Option.get (named name env)
  | Neg a -> Neg (fill env a)
  | Add (a, b) -> Add (fill env a, fill env b)
  | Mul (a, b) -> Mul (fill env a, fill env b)
  | number -> number

let step e = List.find_map (fun (left, right) -> Option.map (fun env -> fill env right) (bindings [] left e)) laws

let rec simplify e =
  let e = match e with
    | Add (a, b) -> Add (simplify a, simplify b)
    | Mul (a, b) -> Mul (simplify a, simplify b)
    | Neg a -> Neg (simplify a)
    | leaf -> leaf in
  match step e with Some e -> simplify e | None -> e

let seed = ref 41
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let rec expr depth = match rand (if depth = 0 then 2 else 9) with
  | 0 -> Num (rand 4)
  | 1 -> Var (if rand 2 = 0 then "a" else "b")
  | 2 | 3 -> Neg (expr (depth - 1))
  | n -> let a = expr (depth - 1) in let b = expr (depth - 1) in if n < 7 then Add (a, b) else Mul (a, b)
let rec size = function Add (a, b) | Mul (a, b) -> 1 + size a + size b | Neg a -> 1 + size a | _ -> 1
let () =
  let inputs = Array.init 200 (fun _ -> expr 7) and sum = ref 0 in
  for _ = 1 to 600 do Array.iter (fun e -> sum := (!sum * 31 + size (simplify e)) land 0xffffff) inputs done;
  Printf.printf "%d\n" !sum
