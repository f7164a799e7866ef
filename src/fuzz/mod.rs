pub fn serve()->crate::command::Outcome{Ok(0)}
