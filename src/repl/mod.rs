pub fn run(_:Option<crate::Strategy>)->crate::command::Outcome{Ok(0)}
