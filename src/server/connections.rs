//! Accepts connections, and limits how many there are and how long they may dawdle.
//!
//! A server that stopped accepting at its cap would leave health checks waiting behind idle
//! connections. This one closes the connection that has been idle longest. Those that are in use by
//! the API are never closed for that, so they may take only half of the places.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use axum::serve::Listener;
use axum::{Extension, Router};
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinHandle;

use super::problem::Problem;

/// From the start of a connection, or the end of an answer, to the end of the next request's headers.
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
const MOST_CONNECTIONS: u64 = 1024;

pub struct Connection {
    last_used: Mutex<Instant>,
    is_reserved: AtomicBool,
    /// AppState by all connections.
    reservations: Arc<Semaphore>,
}

/// While this lives, its connection is not closed to make room for another.
pub struct Reservation {
    connection: Arc<Connection>,
    _permit: OwnedSemaphorePermit,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        *self.connection.last_used.lock() = Instant::now();
        self.connection.is_reserved.store(false, Relaxed);
    }
}

/// A quarter of the file descriptors, since every Kafka client needs some for each broker.
pub fn cap() -> std::io::Result<usize> {
    let descriptors = rlimit::Resource::NOFILE.get_soft()?;
    Ok((descriptors / 4).clamp(2, MOST_CONNECTIONS) as usize)
}

pub async fn serve(mut listener: TcpListener, routes: Router, cap: usize) {
    let reservations = Arc::new(Semaphore::new(cap / 2));
    let mut open: Vec<(Arc<Connection>, JoinHandle<()>)> = Vec::new();
    loop {
        // This one logs a failure to accept, and tries again.
        let (stream, _) = Listener::accept(&mut listener).await;
        open.retain(|(_, task)| !task.is_finished());
        if open.len() >= cap {
            close_idlest(&mut open).await;
        }
        let connection = Arc::new(Connection {
            last_used: Mutex::new(Instant::now()),
            is_reserved: AtomicBool::new(false),
            reservations: reservations.clone(),
        });
        open.push((connection.clone(), tokio::spawn(answer(stream, connection, routes.clone()))));
        // A request that has arrived is read before a burst of connections can push it out.
        tokio::task::yield_now().await;
    }
}

async fn close_idlest(open: &mut Vec<(Arc<Connection>, JoinHandle<()>)>) {
    let idle = (0..open.len()).filter(|&index| !open[index].0.is_reserved.load(Relaxed));
    if let Some(idlest) = idle.min_by_key(|&index| *open[index].0.last_used.lock()) {
        let (_, task) = open.swap_remove(idlest);
        task.abort();
        // The descriptor is free only once the task has gone.
        task.await.ok();
    }
}

async fn answer(stream: TcpStream, connection: Arc<Connection>, routes: Router) {
    // hyper has no time limit on writing, so the kernel is asked to end a client that has stopped reading.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(&stream).set_tcp_user_timeout(Some(Duration::from_secs(60))).ok();
    let routes = TowerToHyperService::new(routes);
    let service = service_fn(move |mut request: Request<hyper::body::Incoming>| {
        *connection.last_used.lock() = Instant::now();
        request.extensions_mut().insert(connection.clone());
        routes.call(request)
    });
    let served = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(HEADER_TIMEOUT)
        .serve_connection(TokioIo::new(stream), service);
    if let Err(error) = served.await {
        tracing::debug!("an HTTP connection has ended: {error}");
    }
}

/// Reserves the connection while a request is handled. A handler that streams its answer keeps the
/// [`Reservation`], which it finds among the request's extensions.
pub async fn reserve(
    Extension(connection): Extension<Arc<Connection>>,
    mut request: Request,
    next: Next,
) -> Response {
    let Ok(_permit) = connection.reservations.clone().try_acquire_owned() else {
        let problem = Problem::new(StatusCode::SERVICE_UNAVAILABLE, "too many requests are in progress");
        return ([(header::RETRY_AFTER, "1")], problem).into_response();
    };
    connection.is_reserved.store(true, Relaxed);
    let reservation = Arc::new(Reservation { connection, _permit });
    request.extensions_mut().insert(reservation.clone());
    next.run(request).await
}
