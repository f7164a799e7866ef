//! A thread that interrupts a module at its time limit.
//!
//! A call that ends in time does not wake the thread: it only moves the deadline, and always to a
//! later time, so the thread finds the new one when it wakes for the old.

use motif_ir::host::Interrupt;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub struct Watchdog {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    /// What was left of the limit when the clock was paused.
    left: Option<Duration>,
}

struct Shared {
    limit: Duration,
    interrupt: Interrupt,
    state: Mutex<State>,
    wake: Condvar,
}

#[derive(Default)]
struct State {
    deadline: Option<Instant>,
    /// Whether the clock has started since the thread last looked.
    is_busy: bool,
    /// Whether the thread waits with no end.
    is_idle: bool,
    is_closed: bool,
}

impl Watchdog {
    pub fn new(limit: Duration) -> std::io::Result<Watchdog> {
        let interrupt = Interrupt::Own(Arc::default());
        let shared =
            Arc::new(Shared { limit, interrupt, state: Mutex::default(), wake: Condvar::new() });
        let own = shared.clone();
        let thread =
            std::thread::Builder::new().name("motif-watchdog".into()).spawn(move || own.watch())?;
        Ok(Watchdog { shared, thread: Some(thread), left: None })
    }

    pub fn interrupt(&self) -> Interrupt {
        self.shared.interrupt.clone()
    }

    pub fn start(&self) {
        let mut state = self.shared.lock();
        // A limit that is too long to add is never reached.
        (state.deadline, state.is_busy) = (Instant::now().checked_add(self.shared.limit), true);
        if std::mem::take(&mut state.is_idle) {
            self.shared.wake.notify_one();
        }
    }

    pub fn stop(&self) {
        let mut state = self.shared.lock();
        state.deadline = None;
        self.shared.interrupt.flag().store(false, Ordering::Relaxed);
    }

    pub fn set_paused(&mut self, is_paused: bool) {
        let (mut state, now) = (self.shared.lock(), Instant::now());
        if is_paused {
            self.left =
                state.deadline.take().map(|deadline| deadline.saturating_duration_since(now));
        } else {
            // The thread may have gone to sleep for a whole limit in the meantime.
            state.deadline = self.left.take().map(|left| now + left);
            self.shared.wake.notify_one();
        }
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.shared.lock().is_closed = true;
        self.shared.wake.notify_one();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self) {
        let mut state = self.lock();
        while !state.is_closed {
            let now = Instant::now();
            if state.deadline.take_if(|deadline| *deadline <= now).is_some() {
                self.interrupt.flag().store(true, Ordering::Relaxed);
            }
            // Between two calls of a busy module, no deadline can come sooner than a whole limit from now.
            let is_busy = std::mem::take(&mut state.is_busy);
            let wait =
                state.deadline.map(|deadline| deadline - now).or(is_busy.then_some(self.limit));
            state.is_idle = wait.is_none();
            state = match wait {
                Some(wait) => {
                    self.wake.wait_timeout(state, wait).unwrap_or_else(PoisonError::into_inner).0
                }
                None => self.wake.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}
