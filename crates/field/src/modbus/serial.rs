//! A byte stream that carries RTU frames. It outlives the `tokio-modbus` contexts that use it.

use std::{
    collections::VecDeque,
    io,
    pin::Pin,
    sync::{Arc, Mutex},
    task::{Context, Poll, ready},
    time::Duration,
};

use hushvent_base::locked;
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, ReadBuf},
    time::timeout,
};

use crate::wires::Stream;

/// More noise than this on a line that should be quiet, and it is opened anew.
const MAX_STRAY_BYTES: usize = 4096;

#[derive(Debug, Clone)]
pub(super) struct Serial {
    stream: Arc<Mutex<Box<dyn Stream>>>,
    /// On an adapter that echoes: the bytes that were sent and have yet to come back.
    echo: Option<VecDeque<u8>>,
}

impl Serial {
    pub(super) fn new(stream: Box<dyn Stream>) -> Self {
        Self {
            stream: Arc::new(stream.into()),
            echo: None,
        }
    }

    /// The stream for one request and its reply.
    pub(super) fn for_exchange(&self, echoes: bool) -> Self {
        Self {
            stream: self.stream.clone(),
            echo: echoes.then(VecDeque::new),
        }
    }

    /// Discards input until there has been none for `quiet`, and says whether there was any.
    pub(super) async fn drain(&mut self, quiet: Duration) -> io::Result<bool> {
        let mut stray = 0;
        while let Ok(read) = timeout(quiet, self.read(&mut [0])).await {
            match read? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ if stray > MAX_STRAY_BYTES => {
                    return Err(io::Error::other("the line is never quiet"));
                }
                bytes => stray += bytes,
            }
        }
        Ok(stray > 0)
    }
}

impl AsyncRead for Serial {
    // A byte at a time, or a context would swallow whatever follows its reply.
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        loop {
            let mut byte = [0];
            let mut one = ReadBuf::new(&mut byte);
            ready!(Pin::new(&mut *locked(&self.stream)).poll_read(task, &mut one))?;
            match (
                self.echo.as_mut().and_then(VecDeque::pop_front),
                one.filled(),
            ) {
                (Some(sent), &[heard]) if sent == heard => {}
                (Some(_), [_]) => return Poll::Ready(Err(io::ErrorKind::InvalidData.into())),
                (_, heard) => {
                    buffer.put_slice(heard);
                    return Poll::Ready(Ok(()));
                }
            }
        }
    }
}

impl AsyncWrite for Serial {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let count = ready!(Pin::new(&mut *locked(&self.stream)).poll_write(task, bytes))?;
        if let Some(echo) = &mut self.echo {
            echo.extend(&bytes[..count]);
        }
        Poll::Ready(Ok(count))
    }

    // Draining a serial port blocks the thread, and the reply shows soon enough that the request has left.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut *locked(&self.stream)).poll_shutdown(task)
    }
}
