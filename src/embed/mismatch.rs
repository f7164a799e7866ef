//! A value that does not fit, with the path to it.

use std::fmt::{Display, Write};

#[derive(Debug)]
pub struct Mismatch(Box<(String, Vec<Step>)>);

#[derive(Debug)]
pub enum Step {
    /// A field or a constructor.
    Name(String),
    Index(usize),
}

pub type Converted<T = ()> = Result<T, Mismatch>;

impl Mismatch {
    #[cold]
    pub fn new(message: impl Display) -> Mismatch {
        Mismatch(Box::new((message.to_string(), Vec::new())))
    }

    /// Adds to the start of the path.
    #[cold]
    pub fn within(mut self, step: Step) -> Mismatch {
        self.0.1.push(step);
        self
    }

    #[cold]
    pub fn within_name(self, name: &str) -> Mismatch {
        self.within(Step::Name(name.to_owned()))
    }

    /// The message, if the path starts at the list of the arguments of `function`.
    pub fn in_arguments(mut self, function: &str) -> String {
        match self.0.1.pop() {
            Some(Step::Index(index)) => {
                self.sentence(format!("argument {} of `{function}`", index + 1))
            }
            _ => self.sentence(format!("the argument of `{function}`")),
        }
    }

    pub fn in_result(self, function: &str) -> String {
        self.sentence(format!("the result of `{function}`"))
    }

    fn sentence(self, whole: String) -> String {
        let ((message, steps), mut path) = (*self.0, String::new());
        for step in steps.iter().rev() {
            let _ = match step {
                Step::Name(name) => write!(path, ".{name}"),
                Step::Index(index) => write!(path, "[{index}]"),
            };
        }
        let at = if path.is_empty() { path } else { format!(" at `{path}`") };
        format!("{whole} does not fit{at}: {message}")
    }
}

impl Display for Mismatch {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.0.0)
    }
}

impl std::error::Error for Mismatch {}

impl serde::ser::Error for Mismatch {
    fn custom<T: Display>(message: T) -> Mismatch {
        Mismatch::new(message)
    }
}

impl serde::de::Error for Mismatch {
    fn custom<T: Display>(message: T) -> Mismatch {
        Mismatch::new(message)
    }
}
