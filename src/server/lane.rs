//! Threads for work that would stall the server, shared out so that no kind of request can take them all.

use std::sync::Arc;

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use super::problem::Problem;

/// Few, so that they do not compete with the workers. Each lane has its share.
pub const THREADS: usize = QUICK + SLOW + WRITING;
const QUICK: usize = 4;
const SLOW: usize = 2;
const WRITING: usize = 4;
/// A waiting request takes up one of the places that all requests share.
const MOST_SLOW: usize = 32;

pub struct Lanes {
    /// Lists and verdicts.
    pub quick: Lane,
    /// Evidence, traffic and exports.
    pub slow: Lane,
    /// Whatever waits for the broker or the disk.
    pub writing: Lane,
}

impl Lanes {
    pub fn new() -> Self {
        let lane = |running: usize, admitted: usize| Lane {
            running: Arc::new(Semaphore::new(running)),
            admitted: Semaphore::new(admitted),
        };
        let all = Semaphore::MAX_PERMITS;
        Self { quick: lane(QUICK, all), slow: lane(SLOW, MOST_SLOW), writing: lane(WRITING, all) }
    }
}

pub struct Lane {
    running: Arc<Semaphore>,
    admitted: Semaphore,
}

type Outcome<T> = Result<T, Problem>;

impl Lane {
    /// Refuses the work if too much is waiting.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let _place = self.admitted.try_acquire().map_err(|_| {
            Problem::new(
                StatusCode::SERVICE_UNAVAILABLE,
                "too many requests for evidence, traffic or exports are waiting",
            )
        })?;
        self.resume(work).await
    }

    /// Runs a further piece of work that was let in before.
    pub async fn resume<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        // The permit goes with the work, which runs on if its client hangs up.
        let permit = self.running.clone().acquire_owned().await;
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            work()
        });
        task.await.map_err(|_| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "the request failed"))?
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use parking_lot::RwLock;

    use super::*;

    #[test]
    fn quick_work_is_done_while_the_other_lanes_are_stuck_even_if_their_clients_hang_up() {
        static GATE: RwLock<()> = RwLock::new(());
        let stuck = || {
            drop(GATE.read());
            Ok(())
        };
        let runtime =
            tokio::runtime::Builder::new_current_thread().max_blocking_threads(THREADS).build().unwrap();
        let (lanes, shut, _entered) = (Lanes::new(), GATE.write(), runtime.enter());
        for lane in [&lanes.slow, &lanes.writing] {
            (0..2 * THREADS).for_each(|_| assert!(lane.run(stuck).now_or_never().is_none()));
            assert_eq!(lane.running.available_permits(), 0);
        }
        let mut waiting = Vec::from_iter((0..MOST_SLOW).map(|_| Box::pin(lanes.slow.run(stuck))));
        assert!(waiting.iter_mut().all(|request| request.now_or_never().is_none()));
        assert!(lanes.slow.run(stuck).now_or_never().unwrap().is_err());
        assert_eq!(runtime.block_on(lanes.quick.run(|| Ok(7))).unwrap(), 7);
        drop(shut);
        waiting.into_iter().for_each(|request| runtime.block_on(request).unwrap());
    }
}
