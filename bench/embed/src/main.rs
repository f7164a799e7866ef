//! Times one set of rules over a million orders in Motif, in rhai and in Rust, and then a call with two ints.
//! Both engines convert each order and each verdict with `serde`. All three must give the same verdicts.

use serde::{Deserialize, Serialize};
use std::error::Error;
use std::time::{Duration, Instant};

const ORDERS: i64 = 1_000_000;
const CALLS: i64 = 2_000_000;
const RUNS: usize = 3;
const LIMIT: i64 = 9;

type Fallible<T> = Result<T, Box<dyn Error>>;

#[derive(Serialize)]
struct Item {
    sku: String,
    quantity: i64,
    price: f64,
}

#[derive(Clone, Copy, Serialize)]
enum Tier {
    Guest,
    Member(i64),
    Staff,
}

#[derive(Serialize)]
struct Order {
    id: i64,
    country: &'static str,
    tier: Tier,
    coupon: Option<&'static str>,
    items: Vec<Item>,
}

#[derive(Debug, PartialEq, Deserialize)]
enum Verdict {
    Accept(f64),
    Review(String),
    Reject(i64),
}

fn order(id: i64, random: &mut fastrand::Rng) -> Order {
    let item = |random: &mut fastrand::Rng| Item {
        sku: format!(
            "{}-{}",
            ["book", "pen", "lamp", "cup", "gift"][random.usize(..5)],
            random.u16(..)
        ),
        quantity: random.i64(1..=10),
        price: f64::from(random.u16(100..9000)) / 100.0,
    };
    Order {
        id,
        country: ["SE", "FR", "DE", "US"][random.usize(..4)],
        tier: [Tier::Guest, Tier::Member(random.i64(..).rem_euclid(9)), Tier::Staff]
            [random.usize(..3)],
        coupon: [None, None, Some("WELCOME"), Some("OLD")][random.usize(..4)],
        items: (0..random.usize(1..=5)).map(|_| item(random)).collect(),
    }
}

fn rate(country: &str) -> f64 {
    match country {
        "SE" => 0.25,
        "FR" => 0.2,
        "DE" => 0.19,
        _ => 0.0,
    }
}

fn judge(limit: i64, order: &Order) -> Verdict {
    let net: f64 = order.items.iter().map(|it| it.quantity as f64 * it.price).sum();
    let discount = match (order.tier, order.coupon) {
        (Tier::Staff, _) => 0.3,
        (Tier::Member(5..), _) => 0.15,
        (_, Some("WELCOME")) => 0.1,
        _ => 0.0,
    };
    match (order.tier, order.items.iter().find(|it| it.sku.starts_with("gift-"))) {
        _ if order.items.iter().any(|it| it.quantity > limit) => Verdict::Reject(order.id),
        (Tier::Guest, Some(gift)) => Verdict::Review(gift.sku.clone()),
        _ if net > 900.0 => Verdict::Review("large".to_owned()),
        _ => Verdict::Accept(net * (1.0 - discount) * (1.0 + rate(order.country))),
    }
}

struct Rhai(rhai::Engine, rhai::AST);

impl Rhai {
    fn load() -> Fallible<Rhai> {
        let mut engine = rhai::Engine::new();
        engine.register_fn("rate", rate).set_max_expr_depths(64, 64);
        let ast = engine.compile(include_str!("../rules.rhai"))?;
        Ok(Rhai(engine, ast))
    }

    /// It leaves out running the script's top level, which rhai otherwise does at each call.
    fn call<T: Clone + 'static>(&self, name: &str, arguments: impl rhai::FuncArgs) -> Fallible<T> {
        let options = rhai::CallFnOptions::new().eval_ast(false);
        Ok(self.0.call_fn_with_options(
            options,
            &mut rhai::Scope::new(),
            &self.1,
            name,
            arguments,
        )?)
    }
}

/// Runs the contenders in turn, checks each result, and prints each one's median time.
fn race<T: PartialEq>(
    title: &str,
    count: i64,
    contenders: &[(&str, &dyn Fn() -> Fallible<T>)],
    expected: &T,
) -> Fallible<()> {
    let mut times = vec![[Duration::ZERO; RUNS]; contenders.len()];
    for run in 0..RUNS {
        for ((name, work), times) in contenders.iter().zip(&mut times) {
            let start = Instant::now();
            let found = work()?;
            times[run] = start.elapsed();
            if found != *expected {
                return Err(format!("{name} gives another result").into());
            }
        }
    }
    let median = |mut times: [Duration; RUNS]| {
        times.sort();
        times[RUNS / 2].as_nanos() as f64 / count as f64
    };
    let medians = Vec::from_iter(times.into_iter().map(median));
    println!("{title}");
    for ((name, _), time) in contenders.iter().zip(&medians) {
        println!("  {name:<26}{time:>8.0} ns  {:>6.3} of {}", time / medians[0], contenders[0].0);
    }
    Ok(())
}

fn main() -> Fallible<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let orders = Vec::from_iter((0..ORDERS).map(|id| order(id, &mut random)));
    let plain = motif::Program::new("rules.motif", include_str!("../rules.motif"))
        .function("rate", |country: String| rate(&country));
    let limited = plain.clone().time_limit(Duration::from_secs(1));

    let in_rust = || Ok(Vec::from_iter(orders.iter().map(|order| judge(LIMIT, order))));
    let in_motif = |program: &motif::Program| -> Fallible<Vec<Verdict>> {
        let mut rules = program.load()?;
        orders.iter().map(|order| Ok(rules.call("judge", (LIMIT, order))?)).collect()
    };
    let in_rhai = || {
        let rules = Rhai::load()?;
        let verdict = |order| {
            Ok(rhai::serde::from_dynamic(
                &rules.call("judge", (LIMIT, rhai::serde::to_dynamic(order)?))?,
            )?)
        };
        orders.iter().map(verdict).collect()
    };
    race(
        "an order",
        ORDERS,
        &[
            ("rhai", &in_rhai),
            ("Motif", &|| in_motif(&plain)),
            ("Motif, with a time limit", &|| in_motif(&limited)),
            ("Rust", &in_rust),
        ],
        &in_rust()?,
    )?;

    let in_motif = |program: &motif::Program| -> Fallible<i64> {
        let mut rules = program.load()?;
        Ok((0..CALLS).try_fold(0, |sum, n| rules.call("add", (sum, n)))?)
    };
    let in_rhai = || {
        let rules = Rhai::load()?;
        (0..CALLS).try_fold(0, |sum: i64, n| rules.call("add", (sum, n)))
    };
    race(
        "a call with two ints",
        CALLS,
        &[
            ("rhai", &in_rhai),
            ("Motif", &|| in_motif(&plain)),
            ("Motif, with a time limit", &|| in_motif(&limited)),
        ],
        &(0..CALLS).sum(),
    )
}
