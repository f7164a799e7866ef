(* A style sheet. Its selectors are text, and each is tried on each element of a page. *)
type element = { tag : string; id : string; classes : string list; children : element list }

let selectors = ["div"; "p.note"; "#main"; "ul > li.on"; "div has a.on"; ".note.on"; "div > p > a";
                 "li has .note"; "a#main"; "ul has li has a"; "p > .wide"; "div.wide has #side"]

let both p q e = p e && q e
let with_tag name e = String.equal e.tag name
let with_id name e = String.equal e.id name
let with_class name e = List.exists (String.equal name) e.classes
let child p e = List.exists p e.children
let rec descendant p e = p e || List.exists (descendant p) e.children

let rec simple text =
  let n = String.length text in
  let rec stop i = if i < n && text.[i] <> '.' && text.[i] <> '#' then stop (i + 1) else i in
  let i = stop 1 in
  let first = match text.[0] with
    | '.' -> with_class (String.sub text 1 (i - 1))
    | '#' -> with_id (String.sub text 1 (i - 1))
    | _ -> with_tag (String.sub text 0 i) in
  if i = n then first else both first (simple (String.sub text i (n - i)))

let rec chain = function
  | [last] -> simple last
  | first :: ">" :: rest -> both (simple first) (child (chain rest))
  | first :: _ :: rest -> both (simple first) (child (descendant (chain rest)))
  | [] -> failwith "empty selector"

let sheet = List.mapi (fun i text -> (chain (String.split_on_char ' ' text), i + 1)) selectors
let style node = List.fold_left (fun sum (selector, weight) -> if selector node then sum + weight else sum) 0 sheet

let seed = ref 37
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let pick a = a.(rand (Array.length a))
let rec several n f = if n = 0 then [] else let x = f () in x :: several (n - 1) f
let rec element depth =
  let tag = pick [| "div"; "p"; "ul"; "li"; "a"; "span" |] in
  let id = pick [| ""; ""; ""; ""; ""; ""; "main"; "side" |] in
  let classes = several (rand 3) (fun () -> pick [| "note"; "on"; "wide"; "dim"; "big" |]) in
  { tag; id; classes; children = several (if depth = 0 then 0 else 1 + rand 3) (fun () -> element (depth - 1)) }
let rec total e = List.fold_left (fun sum c -> (sum * 31 + total c) land 0xffffff) (style e) e.children
let () =
  let pages = several 20 (fun () -> element 6) and sum = ref 0 in
  for _ = 1 to 1000 do List.iter (fun page -> sum := (!sum * 31 + total page) land 0xffffff) pages done;
  Printf.printf "%d\n" !sum
