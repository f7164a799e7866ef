//! A host on which `corosensei` cannot switch stacks. No stack can be made, so the rest is never reached.
#![allow(dead_code)]

use std::io;
use std::marker::PhantomData;

pub enum DefaultStack {}
pub struct Coroutine<In, Out, Last>(DefaultStack, PhantomData<(In, Out, Last)>);
pub struct Yielder<In, Out>(DefaultStack, PhantomData<(In, Out)>);

pub enum CoroutineResult<Out, Last> {
    Yield(Out),
    Return(Last),
}

impl DefaultStack {
    pub fn new(_bytes: usize) -> io::Result<DefaultStack> {
        Err(io::Error::other("a module can only be loaded on x86-64, or on AArch64 under Unix"))
    }
}

impl<In, Out, Last> Coroutine<In, Out, Last> {
    pub fn with_stack(stack: DefaultStack, _: impl FnOnce(&Yielder<In, Out>, In) -> Last) -> Self {
        match stack {}
    }

    pub fn resume(&mut self, _: In) -> CoroutineResult<Out, Last> {
        match self.0 {}
    }

    pub fn started(&self) -> bool {
        match self.0 {}
    }

    pub fn done(&self) -> bool {
        match self.0 {}
    }
}

impl<In, Out> Yielder<In, Out> {
    pub fn suspend(&self, _: Out) -> In {
        match self.0 {}
    }
}
