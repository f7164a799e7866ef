(* A chat script. The first form that fits a line answers it; a star stands for any words. *)

let script = ["i am * because *"; "i need *"; "why do you *"; "* is like *"; "do you think * is *";
              "* my mother *"; "can i * with *"; "i am *"; "* always *"; "sorry*"]

let is_at s i part =
  let n = String.length part in
  let rec from k = k = n || (s.[i + k] = part.[k] && from (k + 1)) in
  i + n <= String.length s && from 0
let rec find s i part = if i > String.length s then -1 else if is_at s i part then i else find s (i + 1) part

(* The words for each star, in the line from [start] on. *)
let rec stars s start = function
  | [] | [""] -> Some [String.sub s start (String.length s - start)]
  | mark :: rest ->
    let rec from i =
      let stop = find s i mark in
      if stop < 0 then None
      else match stars s (stop + String.length mark) rest with
        | Some later -> Some (String.sub s start (stop - start) :: later)
        | None -> from (stop + 1) in
    from start

let answerer number form =
  let parts = String.split_on_char '*' form in
  let first = List.hd parts in
  fun s -> match if is_at s 0 first then stars s (String.length first) (List.tl parts) else None with
    | Some [a] -> Some (number + String.length a)
    | Some [a; b] -> Some (number + String.length a + 2 * String.length b)
    | _ -> None

let answerers = List.mapi answerer script
let answer line = Option.value (List.find_map (fun f -> f line) answerers) ~default:0

let seed = ref 43
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let pick a = a.(rand (Array.length a))
let line _ =
  let start = pick [| "i am"; "i need"; "why do you"; "do you think"; "can i"; "sorry"; "well"; "the weather" |] in
  let middle = pick [| "because"; "is like"; "is"; "my mother"; "with"; "always"; "and"; "or" |] in
  let first = pick [| "tired"; "a long holiday"; "talk"; "nothing at all" |] in
  String.concat " " [start; first; middle; pick [| "you"; "the rest of them"; "it rains" |]]
let () =
  let lines = Array.init 500 line and sum = ref 0 in
  for _ = 1 to 2000 do Array.iter (fun l -> sum := (!sum * 31 + answer l) land 0xffffff) lines done;
  Printf.printf "%d\n" !sum
