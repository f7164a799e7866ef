(* Instruction selection: a tree is covered by the first tile that fits, largest tiles first. *)
type op = Add | Sub | Mul
type tree = Const of int | Temp of int | Mem of tree | Bin of op * tree * tree | Move of tree * tree

(* A pattern adds the subtrees in its holes to a list, or fails. *)
type tile = { cost : int; shape : tree -> tree list -> tree list option }

let hole t below = Some (t :: below)
let const test t below = match t with Const n when test n -> Some below | _ -> None
let any_const = const (fun _ -> true)
let temp t below = match t with Temp _ -> Some below | _ -> None
let mem p t below = match t with Mem a -> p a below | _ -> None
let pair p a q b below = match p a below with Some below -> q b below | None -> None
let bin op p q t below = match t with Bin (o, a, b) when o == op -> pair p a q b below | _ -> None
let move p q t below = match t with Move (a, b) -> pair p a q b below | _ -> None
let either p q t below = match p t below with None -> q t below | found -> found

let small = const (fun n -> n < 8)
let scale = const (fun n -> n = 2 || n = 4 || n = 8)
let commuted op p q = either (bin op p q) (bin op q p)
let offset base = commuted Add base any_const
let tile cost shape = { cost; shape }

let tiles = [
  tile 3 (move (mem (offset hole)) hole);
  tile 4 (move (mem hole) (mem hole));
  tile 5 (move (mem hole) hole);
  tile 1 (move temp hole);
  tile 6 (mem (commuted Add hole (commuted Mul hole scale)));
  tile 7 (mem (offset hole));
  tile 8 (mem any_const);
  tile 9 (mem hole);
  tile 10 (commuted Add hole (commuted Mul hole scale));
  tile 11 (commuted Add hole small);
  tile 12 (bin Sub hole small);
  tile 13 (commuted Mul hole scale);
  tile 14 (bin Add hole hole); tile 15 (bin Sub hole hole); tile 16 (bin Mul hole hole);
  tile 0 temp; tile 2 any_const;
]

let rec cover t =
  let rec first = function
    | [] -> failwith "no tile"
    | tile :: rest -> (match tile.shape t [] with
        | Some below -> List.fold_left (fun sum t -> sum + cover t) tile.cost below
        | None -> first rest) in
  first tiles

let seed = ref 23
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let rec value depth = match rand (if depth = 0 then 2 else 8) with
  | 0 -> Const (rand 12)
  | 1 -> Temp (rand 8)
  | 2 | 3 -> Mem (value (depth - 1))
  | n -> let a = value (depth - 1) in Bin ((if n < 6 then Add else if n = 6 then Sub else Mul), a, value (depth - 1))
let statement _ = let target = if rand 2 = 0 then Temp (rand 8) else Mem (value 3) in Move (target, value 6)
let () =
  let code = Array.init 1000 statement and sum = ref 0 in
  for _ = 1 to 500 do Array.iter (fun s -> sum := (!sum * 31 + cover s) land 0xffffff) code done;
  Printf.printf "%d\n" !sum
