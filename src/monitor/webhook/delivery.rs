//! Decides which event to post to the webhook next, and when to put one aside.
//!
//! A status cannot tell a bad event from a bad receiver, since a wrong secret gives the same 400 or 403
//! as an id that a firewall dislikes. So when the first event keeps being refused, later ones are tried.
//! An event is put aside only if it is refused both before and after the receiver accepts a later one.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::client::{Failure, Post, Webhook};
use crate::monitor::status::telemetry;

const FIRST_WAIT: Duration = Duration::from_millis(100);
const LONGEST_WAIT: Duration = Duration::from_secs(10);
/// How often the first event is refused before later ones are tried.
const REFUSALS: u32 = 5;
/// How many later events are tried between two waits.
const PROBES: usize = 16;

/// The events that wait for the receiver, each with a `T` that tells its owner where it came from.
pub struct Delivery<'a, T> {
    webhook: &'a Webhook,
    queue: VecDeque<(Post, T)>,
    retry: Retry,
}

/// What has happened since the receiver last accepted an event.
struct Retry {
    due: Instant,
    wait: Duration,
    refusals: u32,
    /// The place in the queue of the next later event to try.
    probe: usize,
    probes_left: usize,
    /// How many events at the front were refused before a later one was accepted.
    overtaken: usize,
}

impl Retry {
    fn new(overtaken: usize) -> Self {
        Self { due: Instant::now(), wait: FIRST_WAIT, refusals: 0, probe: 1, probes_left: 0, overtaken }
    }

    fn back_off(&mut self) {
        (self.probes_left, self.overtaken) = (0, 0);
        self.due = Instant::now() + self.wait;
        self.wait = (2 * self.wait).min(LONGEST_WAIT);
    }
}

impl<'a, T> Delivery<'a, T> {
    /// How many events its owner should let it hold.
    pub const CAPACITY: usize = 1000;

    pub fn new(webhook: &'a Webhook) -> Self {
        Self { webhook, queue: VecDeque::new(), retry: Retry::new(0) }
    }

    pub fn push(&mut self, post: Post, origin: T) {
        self.queue.push_back((post, origin));
    }

    /// The events that are neither delivered nor put aside, oldest first.
    pub fn pending(&self) -> impl ExactSizeIterator<Item = &(Post, T)> {
        self.queue.iter()
    }

    /// How long its owner can wait before the next [`Self::step`], up to `most`.
    pub fn idle_time(&self, most: Duration) -> Duration {
        if self.queue.is_empty() {
            return most;
        }
        self.retry.due.saturating_duration_since(Instant::now()).min(most)
    }

    /// Makes one attempt if one is due, and gives the origin of the event that it has finished with.
    /// `keep` stores an event that is put aside, with the cause. If that fails, the event stays.
    pub fn step(&mut self, keep: impl FnOnce(&Post, &T, &str) -> anyhow::Result<()>) -> Option<T> {
        let (retry, count) = (&mut self.retry, self.queue.len());
        let index = if retry.probes_left > 0 { retry.probe } else { 0 };
        let (post, origin) = self.queue.get(index).filter(|_| Instant::now() >= retry.due)?;
        let Err(failure) = self.webhook.attempt(post) else {
            *retry = Retry::new(index);
            return self.queue.remove(index).map(|(_, origin)| origin);
        };
        match failure {
            Failure::Refused(_) if index > 0 => {
                (retry.probe, retry.probes_left) = (index + 1, retry.probes_left - 1);
            }
            Failure::Refused(_) if retry.overtaken > 0 => match keep(post, origin, &failure.to_string()) {
                Ok(()) => {
                    tracing::error!(
                        event = post.id,
                        "the webhook refuses this event, so it is put aside: {failure}"
                    );
                    telemetry::put_aside("refused", 1);
                    retry.overtaken -= 1;
                    return self.queue.pop_front().map(|(_, origin)| origin);
                }
                Err(error) => tracing::error!(event = post.id, "cannot put a refused event aside: {error:#}"),
            },
            _ => {
                tracing::warn!(event = post.id, "the webhook failed, and will be tried again: {failure}");
                let is_refused = matches!(failure, Failure::Refused(_));
                retry.refusals = retry.refusals.saturating_add(is_refused.into());
                retry.probes_left = if is_refused && retry.refusals >= REFUSALS { PROBES } else { 0 };
                if retry.probe >= count {
                    retry.probe = 1;
                }
            }
        }
        if retry.probes_left == 0 || retry.probe >= count {
            retry.back_off();
        }
        None
    }
}
