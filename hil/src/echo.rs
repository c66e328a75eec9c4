//! A two-wire RS-485 adapter, which can hear what is sent through it.

use std::{
    io,
    pin::Pin,
    task::{Context, Poll, ready},
};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::{Fault, SharedRig};

/// The rig's end of a line. Under [`Fault::Echo`], each reply follows a copy of its request.
pub(crate) struct Adapter<S> {
    line: S,
    rig: SharedRig,
    heard: Vec<u8>,
}

impl<S> Adapter<S> {
    pub(crate) fn new(line: S, rig: SharedRig) -> Self {
        Self {
            line,
            rig,
            heard: Vec::new(),
        }
    }
}

impl<S: AsyncRead + Unpin> AsyncRead for Adapter<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        ready!(Pin::new(&mut self.line).poll_read(task, buffer))?;
        if self.rig.lock().has(Fault::Echo) {
            self.heard = buffer.filled()[before..].into();
        }
        Poll::Ready(Ok(()))
    }
}

impl<S: AsyncWrite + Unpin> AsyncWrite for Adapter<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let Self { line, heard, .. } = &mut *self;
        while !heard.is_empty() {
            let count = ready!(Pin::new(&mut *line).poll_write(task, heard))?;
            heard.drain(..count);
        }
        Pin::new(line).poll_write(task, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.line).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.line).poll_shutdown(task)
    }
}
