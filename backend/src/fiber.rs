//! A program on a stack of its own, which takes turns with its caller on the caller's thread.
//!
//! Switching stacks takes nanoseconds, where waking a thread takes microseconds. The program is
//! suspended in the middle of its run, so a call of a loaded module has nothing to set up.

use crate::host::coroutine::{Coroutine, CoroutineResult, DefaultStack, Yielder};
use crate::host::with_marks;
use crate::limits::{limit_stack, replace_stack_limit, stack_bytes};
use motif_ir::interp::replace_live_bytes;
use std::io;

/// It is given an `In` at each turn, and gives back an `Out`.
pub struct Fiber<In, Out> {
    /// It is `None` once the body has returned.
    coroutine: Option<Coroutine<In, Out, Out>>,
    locals: Locals,
}

/// The engines' thread-local variables. They belong to a stack, so they are swapped with it.
#[derive(Default)]
struct Locals {
    marks: Vec<usize>,
    stack_limit: Option<usize>,
    live_bytes: usize,
}

/// With this the body of a [`Fiber`] ends its turn.
pub struct Suspender<'a, In, Out>(&'a Yielder<In, Out>);

// SAFETY: the body and all that goes in or out are `Send`, so any other value on the stack was made
// there, and is shared with nothing outside. `Fiber::new` states what that asks of thread-locals.
unsafe impl<In: Send, Out: Send> Send for Fiber<In, Out> {}

impl<In: Send + 'static, Out: Send + 'static> Fiber<In, Out> {
    /// Generated code gets up to `max_stack` bytes of the stack.
    ///
    /// The body may go on in another thread after each turn, so it must hold no reference to a
    /// thread-local variable, and no lock, across the end of one. The engines hold none.
    pub fn new(
        max_stack: usize,
        body: impl FnOnce(Suspender<In, Out>, In) -> Out + Send + 'static,
    ) -> io::Result<Fiber<In, Out>> {
        let bytes = stack_bytes();
        let coroutine = Coroutine::with_stack(DefaultStack::new(bytes)?, move |yielder, first| {
            limit_stack(bytes, max_stack);
            body(Suspender(yielder), first)
        });
        Ok(Fiber { coroutine: Some(coroutine), locals: Locals::default() })
    }

    /// Gives the body a turn, unless it has returned or panicked.
    #[inline(always)]
    pub fn resume(&mut self, input: In) -> Option<Out> {
        let coroutine = self.coroutine.as_mut().filter(|it| !it.done())?;
        let swapped = Swapped::new(&mut self.locals);
        let result = coroutine.resume(input);
        drop(swapped);
        match result {
            CoroutineResult::Yield(output) => Some(output),
            CoroutineResult::Return(output) => {
                self.coroutine = None;
                Some(output)
            }
        }
    }
}

impl<In, Out> Drop for Fiber<In, Out> {
    /// Generated code cannot be unwound, so the owner must have had the body return. If not, it leaks.
    fn drop(&mut self) {
        std::mem::forget(self.coroutine.take_if(|it| it.started() && !it.done()));
    }
}

impl<In, Out> Suspender<'_, In, Out> {
    #[inline]
    pub fn suspend(&self, output: Out) -> In {
        self.0.suspend(output)
    }
}

/// The thread has a fiber's locals for as long as this lives, even if the fiber panics.
struct Swapped<'a>(&'a mut Locals);

impl Swapped<'_> {
    #[inline]
    fn new(locals: &mut Locals) -> Swapped<'_> {
        locals.swap();
        Swapped(locals)
    }
}

impl Drop for Swapped<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.swap();
    }
}

impl Locals {
    fn swap(&mut self) {
        with_marks(|marks| std::mem::swap(marks, &mut self.marks));
        self.stack_limit = replace_stack_limit(self.stack_limit);
        self.live_bytes = replace_live_bytes(self.live_bytes);
    }
}
