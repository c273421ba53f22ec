//! Feeds the webhook without a broker, from a bounded queue in memory. Every event is also on stdout,
//! so that is where one that is put aside is kept.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::{anyhow, ensure};

use super::client::{Post, Webhook};
use super::delivery::Delivery;
use crate::monitor::status::telemetry;

const CAPACITY: usize = 100_000;
const TICK: Duration = Duration::from_millis(20);
/// At the end, how long the receiver may go without taking an event. It outlasts the longest wait
/// between two attempts, so there is always another.
const PATIENCE: Duration = Duration::from_secs(15);

/// Takes events for the webhook, and never blocks.
pub struct Backlog {
    sender: SyncSender<Post>,
    overflowed: Arc<AtomicU64>,
}

/// The thread that posts what the [`Backlog`] holds.
pub struct Poster {
    thread: JoinHandle<u64>,
    /// Dropping it tells the thread that no more events will come.
    running: mpsc::Sender<()>,
    overflowed: Arc<AtomicU64>,
}

impl Backlog {
    pub fn start(webhook: Webhook) -> io::Result<(Self, Poster)> {
        let ((sender, posts), (running, end)) = (mpsc::sync_channel(CAPACITY), mpsc::channel());
        let thread =
            std::thread::Builder::new().name("webhook".into()).spawn(move || run(&webhook, &posts, &end))?;
        let overflowed = Arc::<AtomicU64>::default();
        Ok((Self { sender, overflowed: overflowed.clone() }, Poster { thread, running, overflowed }))
    }

    pub fn extend(&self, posts: impl Iterator<Item = Post>) {
        let count = posts.filter_map(|post| self.sender.try_send(post).err()).count() as u64;
        telemetry::put_aside("overflow", count);
        let before = self.overflowed.fetch_add(count, Relaxed);
        // It is logged each time that the total doubles, so that a long outage cannot flood the log.
        if (before + count).checked_ilog2() > before.checked_ilog2() {
            let total = before + count;
            tracing::error!(total, "the webhook is {CAPACITY} events behind, so new ones are only on stdout");
        }
    }
}

impl Poster {
    /// Delivers what is pending, for as long as the receiver goes on taking events.
    pub fn finish(self) -> anyhow::Result<()> {
        drop(self.running);
        let left = self.thread.join().map_err(|_| anyhow!("the webhook's thread failed"))?;
        let missed = left + self.overflowed.load(Relaxed);
        ensure!(missed == 0, "the webhook did not get {missed} of the events; they are on stdout");
        Ok(())
    }
}

/// Gives the number of events that were still pending when it gave up.
fn run(webhook: &Webhook, posts: &Receiver<Post>, end: &Receiver<()>) -> u64 {
    let (mut delivery, mut deadline) = (Delivery::new(webhook), None);
    loop {
        // The end is looked for first, so that no event can slip in behind it.
        let has_ended = end.try_recv() == Err(mpsc::TryRecvError::Disconnected);
        let room = Delivery::<()>::CAPACITY - delivery.pending().len();
        posts.try_iter().take(room).for_each(|post| delivery.push(post, ()));
        if has_ended {
            let Some((oldest, ())) = delivery.pending().next() else { return 0 };
            if Instant::now() > *deadline.get_or_insert_with(|| Instant::now() + PATIENCE) {
                tracing::error!(event = oldest.id, "giving up on the webhook, from this event on");
                return (delivery.pending().len() + posts.try_iter().count()) as u64;
            }
        }
        std::thread::sleep(delivery.idle_time(TICK));
        if delivery.step(|_, (), _| Ok(())).is_some() {
            deadline = None;
        }
    }
}
