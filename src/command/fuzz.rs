#[derive(clap::Args)] pub struct Fuzz{} impl Fuzz{pub fn execute(self)->super::Outcome{Ok(0)}}
