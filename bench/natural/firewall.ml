(* A firewall of 300 rules. Now and then an administrator replaces one. *)
type protocol = Tcp | Udp | Icmp
type packet = { protocol : protocol; net : int; host : int; port : int }

(* A rule as the administrator writes it. A negative number stands for any. *)
type spec = { only : protocol option; from_net : int; to_host : int; low : int; high : int }

let any _ = true
let number n = if n < 0 then any else fun (m : int) -> m = n
let compile s =
  let protocol = match s.only with None -> any | Some wanted -> fun p -> p == wanted in
  let net = number s.from_net and host = number s.to_host in
  let port = if s.low = s.high then number s.low else fun p -> s.low <= p && p <= s.high in
  fun p -> protocol p.protocol && net p.net && host p.host && port p.port

let rec decide packet = function
  | [] -> 0
  | (filter, verdict) :: rest -> if filter packet then verdict else decide packet rest

let seed = ref 29
let rand n = seed := (!seed * 1103515245 + 12345) land 0x3fffffff; (!seed lsr 8) mod n
let protocol () = match rand 5 with 0 -> Icmp | 1 | 2 -> Udp | _ -> Tcp
let rule verdict =
  let only = if rand 8 = 0 then None else Some (protocol ()) in
  let from_net = if rand 10 = 0 then -1 else rand 40 in
  let to_host = if from_net >= 0 && rand 4 = 0 then -1 else rand 30 in
  let low = if rand 5 = 0 then -1 else rand 20 in
  let high = if low >= 0 && rand 3 = 0 then low + rand 6 else low in
  (compile { only; from_net; to_host; low; high }, verdict)
let packet _ =
  let protocol = protocol () in
  let net = rand 40 in
  let host = rand 30 in
  { protocol; net; host; port = rand 25 }
let () =
  let rules = ref (Array.to_list (Array.init 300 (fun i -> rule (i + 1)))) in
  let packets = Array.init 2000 packet and sum = ref 0 in
  for round = 1 to 300 do
    Array.iter (fun p -> sum := (!sum * 31 + decide p !rules) land 0xffffff) packets;
    if round mod 10 = 0 then begin
      let old = rand 300 in
      let fresh = rule (1000 + round) in
      rules := List.mapi (fun i r -> if i = old then fresh else r) !rules
    end
  done;
  Printf.printf "%d\n" !sum
