//! Asks PostgreSQL to cancel a statement, and waits until the request has been taken.
//!
//! The driver hangs up as soon as the request is sent. PgBouncer is then still passing it on, and some versions exit.
//! libpq waits for the other side to hang up first, and so do the streams here.

use std::io;
use std::net::ToSocketAddrs;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use futures_util::future::{MapOk, TryFutureExt};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio_postgres::CancelToken;
use tokio_postgres::tls::{ChannelBinding, MakeTlsConnect, TlsConnect, TlsStream};
use tokio_postgres_rustls::MakeRustlsConnect;

/// A stream whose shutdown waits for the other side to hang up, or a TLS handshake that gives such a stream.
struct Lingering<T>(T);

impl<S: AsyncRead + Unpin> AsyncRead for Lingering<S> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_read(context, buffer)
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> AsyncWrite for Lingering<S> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.0).poll_write(context, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.0).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context) -> Poll<io::Result<()>> {
        loop {
            let mut bytes = [0; 64];
            let mut buffer = ReadBuf::new(&mut bytes);
            if ready!(self.as_mut().poll_read(context, &mut buffer)).is_err()
                || buffer.filled().is_empty()
            {
                return Poll::Ready(Ok(()));
            }
        }
    }
}

impl<S: TlsStream + Unpin> TlsStream for Lingering<S> {
    fn channel_binding(&self) -> ChannelBinding {
        self.0.channel_binding()
    }
}

impl<S, T: TlsConnect<S>> TlsConnect<S> for Lingering<T> {
    type Stream = Lingering<T::Stream>;
    type Error = T::Error;
    type Future = MapOk<T::Future, fn(T::Stream) -> Self::Stream>;

    fn connect(self, stream: S) -> Self::Future {
        self.0.connect(stream).map_ok(Lingering)
    }
}

#[derive(Clone)]
pub struct CancelRequest {
    pub token: CancelToken,
    pub tls: MakeRustlsConnect,
    /// A name, or the folder of a socket.
    pub host: String,
    /// The IP address, if the URL gives one beside the name.
    pub number: Option<String>,
    pub port: u16,
}

impl CancelRequest {
    async fn send_on<S: AsyncRead + AsyncWrite + Unpin + Send + 'static>(
        &self,
        stream: S,
    ) -> Option<()> {
        let handshake =
            MakeTlsConnect::<Lingering<S>>::make_tls_connect(&mut self.tls.clone(), &self.host)
                .ok()?;
        self.token
            .cancel_query_raw(Lingering(stream), Lingering(handshake))
            .await
            .ok()
    }

    /// `None` if the server could not be reached.
    pub fn send(&self) -> Option<()> {
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .ok()?
            .block_on(async {
                #[cfg(unix)]
                if self.host.starts_with('/') && self.number.is_none() {
                    let socket = format!("{}/.s.PGSQL.{}", self.host, self.port);
                    return self
                        .send_on(tokio::net::UnixStream::connect(socket).await.ok()?)
                        .await;
                }
                let name = self.number.as_deref().unwrap_or(&self.host);
                let addresses: Vec<_> = (name, self.port).to_socket_addrs().ok()?.collect();
                self.send_on(tokio::net::TcpStream::connect(&addresses[..]).await.ok()?)
                    .await
            })
    }
}
