//! Judges orders by the rules in a file, and loads that file again whenever it has changed.
//!
//! ```sh
//! cargo run --example reload -- examples/reload/rules.motif
//! ```
//!
//! Each line of input is a country, a total and some items, such as `SE 100 book gift-card`.

use motif::{Module, Program};
use serde::{Deserialize, Serialize};
use std::error::Error;
use std::time::Duration;

#[derive(Serialize)]
struct Order<'a> {
    country: &'a str,
    total: f64,
    items: Vec<&'a str>,
}

#[derive(Deserialize)]
enum Verdict {
    Accept { gross: f64 },
    Review(String),
}

fn load(path: &str, source: &[u8]) -> Result<Module, motif::Error> {
    let module = Program::new(path, source)
        .function("rate", |country: String| match country.as_str() {
            "SE" => Ok(0.25),
            "FR" => Ok(0.2),
            _ => Err(format!("no rate is known for {country}")),
        })
        .time_limit(Duration::from_millis(500))
        .load()?;
    eprint!("{}", module.warnings().concat());
    Ok(module)
}

fn parse(line: &str) -> Option<Order<'_>> {
    let mut words = line.split_whitespace();
    Some(Order {
        country: words.next()?,
        total: words.next()?.parse().ok()?,
        items: words.collect(),
    })
}

fn serve(path: &str) -> Result<(), Box<dyn Error>> {
    let mut source = std::fs::read(path).map_err(|error| format!("cannot read {path}: {error}"))?;
    let mut rules = load(path, &source)?;
    for line in std::io::stdin().lines() {
        // While an editor saves the file, it may be missing for a moment.
        if let Some(latest) = std::fs::read(path).ok().filter(|latest| *latest != source) {
            source = latest;
            match load(path, &source) {
                Ok(module) => rules = module,
                Err(error) => eprintln!("{error}The earlier rules stay in use."),
            }
        }
        match parse(&line?).map(|order| rules.call("judge", (order,))) {
            Some(Ok(Verdict::Accept { gross })) => println!("accept, at {gross:.2}"),
            Some(Ok(Verdict::Review(why))) => println!("review, for {why}"),
            Some(Err(error)) => eprint!("{error}"),
            None => eprintln!("expected a country, a total and some items"),
        }
    }
    Ok(())
}

fn main() {
    let path = std::env::args().nth(1).ok_or("usage: reload RULES.motif".into());
    if let Err(error) = path.and_then(|path| serve(&path)) {
        eprintln!("{error}");
        std::process::exit(2);
    }
}
