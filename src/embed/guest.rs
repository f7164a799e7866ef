//! The side of a loaded module that runs on its own stack. It compiles the program, runs its top level,
//! and then runs `Foreign.serve`, which is suspended between calls. A call that fails ends that run,
//! and the next call begins another.

use super::access::{self, Access};
use super::watchdog::Watchdog;
use crate::error::{Error, ErrorKind};
use crate::execution::Execution;
use crate::settings::Settings;
use crate::system::Process;
use motif_backend::Suspender;
use motif_frontend::{Diagnostic, nearest};
use motif_ir::foreign::{External, Interface, Message, Node, SERVE, Type};
use motif_ir::host::{Answer, Fault, Host, Plain, System};
use motif_ir::interp::Coverage;
use motif_ir::ppc::HostCall;
use motif_ir::report::Ending;
use motif_ir::{Ctor, Place};
use motif_pipeline::{Input, Reading, Unit, report};
use std::collections::BTreeMap;
use std::io::{self, Cursor};
use std::time::Duration;

/// All that it takes to load a program.
pub struct Loading {
    pub input: Input,
    pub reading: Reading,
    pub settings: Settings,
    pub stdin: Vec<u8>,
    pub allowed: Vec<Access>,
    pub time_limit: Option<Duration>,
    /// How many parameters each function of the host has.
    pub functions: BTreeMap<String, usize>,
}

/// What the host says when it gives the module a turn.
#[repr(u64)]
pub enum Order {
    /// The message is a call, or the result of the host's function.
    Proceed,
    /// The host's function gave an `Err`.
    Raise(Box<str>),
    /// End the call, with an error that has this message.
    Abort(Box<(ErrorKind, String)>),
    Close,
}

/// What the module says at the end of its turn.
#[repr(u64)]
pub enum Event {
    /// With the program's warnings.
    Compiled(Box<(Interface, Vec<String>)>),
    /// The message is the result of the call.
    Returned,
    /// The message is the arguments of the external with this index.
    Calls(usize),
    Failed(Box<Error>),
    /// With the text of `--stats`, if the settings ask for it.
    Closed(Box<str>),
}

/// The one message goes to and fro with the turns. It is boxed, as are the rare orders and events, so
/// that a turn has little to copy.
pub type Mail = Option<Box<Message>>;

type Turns<'a> = Suspender<'a, (Order, Mail), (Event, Mail)>;

struct Guest<'a> {
    turns: Turns<'a>,
    message: Mail,
    /// A call that came while `Foreign.serve` was not running.
    waiting: Mail,
    /// The index of the function that was called last.
    called: Option<usize>,
    /// The order that has ended the run, if one has.
    ended_by: Option<Order>,
    watchdog: Option<Watchdog>,
    process: Process,
    stdin: Cursor<Vec<u8>>,
    allowed: Vec<Access>,
}

/// The body of the module's fiber.
pub fn run(loading: Loading, turns: Turns) -> Event {
    serve(loading, turns)
        .map_or_else(|error| Event::Failed(error.into()), |stats| Event::Closed(stats.into()))
}

fn serve(loading: Loading, turns: Turns) -> Result<String, Error> {
    let Loading { input, reading, mut settings, stdin, allowed, time_limit, functions } = loading;
    let cannot_run = |reason: String| Error::plain(ErrorKind::Refused, reason);
    let mut unit = crate::input::compile(&input, &reading, false).map_err(Error::refused)?;
    let interface =
        unit.foreign.take().ok_or_else(|| cannot_run("a term has no functions to call".into()))?;
    let faults =
        interface.externals.iter().filter_map(|it| unfulfilled(it, &interface, &functions));
    let faults: String = faults.map(|it| it.render(&unit.sources, false)).collect();
    if !faults.is_empty() {
        return Err(Error::refused(faults));
    }
    let watchdog =
        time_limit.map(Watchdog::new).transpose().map_err(|it| cannot_run(it.to_string()))?;
    (settings.has_host, settings.interrupt) = (true, watchdog.as_ref().map(Watchdog::interrupt));
    let groups = <[_; 2]>::from(unit.items.split_at(unit.items.len() - 1));
    let mut execution = Execution::new(&groups, &unit.symbols, &settings).map_err(cannot_run)?;
    let (process, stdin, message) =
        (settings.process(&unit.path), Cursor::new(stdin), Some(Box::default()));
    let mut guest = Guest {
        turns,
        message,
        waiting: None,
        called: None,
        ended_by: None,
        watchdog,
        process,
        stdin,
        allowed,
    };
    let mut coverage = Coverage { interrupt: settings.interrupt.clone(), ..Coverage::default() };
    let places = Vec::from_iter(interface.exports.iter().map(|it| it.place));
    let (mut event, mut group) = (Event::Compiled(Box::new((interface, unit.warnings(false)))), 0);
    while let Order::Proceed = guest.wait(event) {
        guest.waiting = if group == 1 { guest.message.replace(Box::default()) } else { None };
        let mut host = Host { max_heap: guest.process.max_heap, system: &mut guest };
        let ending = execution.run(group, &mut host, &mut coverage).map_err(cannot_run)?;
        // Where no call of the user's is waiting, the best place is the function that the host called.
        let around = guest.called.map_or(Place::NONE, |index| places[index]);
        event = match (guest.ended_by.take(), ending) {
            (Some(Order::Close), _) => break,
            (None, Ending::Finished) => Event::Returned,
            (order, ending) => Event::Failed(Box::new(failure(
                &unit,
                order,
                ending,
                execution.stopped_at().or(around),
                time_limit,
            ))),
        };
        group = 1;
    }
    Ok(if settings.stats { execution.stats(&unit.sources) } else { String::new() })
}

/// The error, if the host has no function that fits `external`.
fn unfulfilled(
    external: &External,
    interface: &Interface,
    functions: &BTreeMap<String, usize>,
) -> Option<Diagnostic> {
    let External { name, place, signature } = external;
    let Some(&count) = functions.get(name) else {
        let advice = match nearest(name, functions.keys().map(String::as_str)) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => "`Program::function` gives one".to_owned(),
        };
        return Some(
            Diagnostic::error(*place, format!("the host has no function `{name}`")).note(advice),
        );
    };
    let declared = signature.parameters.len();
    let takes_unit =
        declared == 1 && matches!(interface.types[signature.parameters[0]], Type::Unit);
    let message = format!(
        "the parameters of `{name}` differ in number: {declared} here, and {count} in the host"
    );
    (count != declared && !(count == 0 && takes_unit)).then(|| Diagnostic::error(*place, message))
}

fn failure(
    unit: &Unit,
    order: Option<Order>,
    ending: Ending,
    place: Place,
    limit: Option<Duration>,
) -> Error {
    let (kind, message) = match (order, ending) {
        (Some(Order::Abort(reason)), _) => *reason,
        (_, Ending::Raised(mut raised)) => {
            raised.place = raised.place.or(place);
            let kind = match raised.constructor {
                Some(Ctor::STACK_OVERFLOW) => ErrorKind::StackOverflow,
                Some(Ctor::OUT_OF_MEMORY) => ErrorKind::OutOfMemory,
                _ => ErrorKind::Exception,
            };
            return Error {
                kind,
                text: report::report(&unit.sources, &Ending::Raised(raised), false),
            };
        }
        (_, Ending::Exited(status)) => {
            (ErrorKind::Exit(status), format!("the program called `exit {status}`"))
        }
        _ => (
            ErrorKind::TimeLimit,
            format!("the time limit of {:?} was reached", limit.unwrap_or_default()),
        ),
    };
    Error { kind, text: Diagnostic::error(place, message).render(&unit.sources, false) }
}

impl Guest<'_> {
    #[inline(always)]
    fn turn(&mut self, event: Event) -> Order {
        let order;
        (order, self.message) = self.turns.suspend((event, self.message.take()));
        order
    }

    /// Ends one call, and waits for the next.
    #[inline(always)]
    fn wait(&mut self, event: Event) -> Order {
        self.watchdog.iter().for_each(Watchdog::stop);
        let is_call = !matches!(event, Event::Compiled(_));
        let order = self.turn(event);
        if let (true, Some(&Node::Int(index))) =
            (is_call, self.message.as_ref().and_then(|it| it.nodes.get(1)))
        {
            self.called = Some(index as usize);
        }
        self.watchdog.iter().for_each(Watchdog::start);
        order
    }

    fn exchange(&mut self, code: i64) -> Answer {
        let order = match self.waiting.take() {
            Some(call) => {
                self.message = Some(call);
                Order::Proceed
            }
            None if code == SERVE => self.wait(Event::Returned),
            None => self.turn(Event::Calls(code as usize)),
        };
        match order {
            Order::Proceed => Ok(Plain::Unit),
            Order::Raise(text) => Err(Fault::Raise(Ctor::FAILURE, Some(text.into()))),
            // No handler sees an exit.
            Order::Abort(..) | Order::Close => {
                self.ended_by = Some(order);
                Err(Fault::Exit(1))
            }
        }
    }
}

impl System for Guest<'_> {
    fn call(&mut self, call: HostCall, operands: &[Plain<&[u8]>]) -> Answer {
        if let (HostCall::Exchange, [Plain::Int(code)]) = (call, operands) {
            return self.exchange(*code);
        }
        access::refusal(call, &self.allowed).unwrap_or_else(|| {
            self.process
                .with((&mut self.stdin, &mut io::stdout(), &mut io::stderr()))
                .call(call, operands)
        })
    }

    fn message(&mut self) -> Option<&mut Message> {
        self.message.as_deref_mut()
    }

    fn set_compiling(&mut self, is_compiling: bool) {
        if let Some(watchdog) = &mut self.watchdog {
            watchdog.set_paused(is_compiling);
        }
    }
}
