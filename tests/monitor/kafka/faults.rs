//! Three instances under load, through every kind of fault.
//!
//! `FAULTS` sets how many there are, and `SEED` their order. `--nocapture` shows the recovery times.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rdkafka::TopicPartitionList;
use rdkafka::consumer::{BaseConsumer, Consumer};

use super::*;
use crate::support::broker::Broker;
use crate::support::{Running, eventually, within};

const PARTITIONS: i32 = 6;
const FIXES_A_SECOND: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Kill,
    /// For longer than the session timeout.
    Freeze,
    Leave,
    Join,
    BrokerRestart,
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().unwrap())
}

/// Waits until the group has committed all that the topic holds now.
fn catch_up(pipeline: &Pipeline, probe: &BaseConsumer) {
    let (timeout, mut list) = (Duration::from_secs(2), TopicPartitionList::new());
    list.add_partition_range(&pipeline.input, 0, PARTITIONS - 1);
    let ends: Vec<i64> = (0..PARTITIONS)
        .map(|partition| {
            eventually("the ends", || probe.fetch_watermarks(&pipeline.input, partition, timeout).ok()).1
        })
        .collect();
    // A kill right after a restart of the broker can stall the group for a minute on a busy machine.
    within(Duration::from_secs(180), "the group to catch up", || {
        let committed = probe.committed_offsets(list.clone(), timeout).ok()?;
        committed
            .elements()
            .iter()
            .zip(&ends)
            .all(|(element, &end)| element.offset().to_raw() > Some(end))
            .then_some(())
    });
}

#[test]
fn no_fault_loses_or_repeats_anything() {
    use Fault::*;
    let (count, mut rng) = (setting("FAULTS", 7) as usize, fastrand::Rng::with_seed(setting("SEED", 1)));
    let broker = Broker::start("faults");
    let pipeline = Pipeline::on(&broker, "faults", PARTITIONS);
    // Catching up takes new fixes, so the feed must outlast the faults on a busy machine too.
    let fixes = simulated(&format!("--objects 150 --duration {}m --seed {}", 1800 + 45 * count, rng.u32(..)));
    let probe: BaseConsumer = broker
        .config()
        .set("group.id", "faults")
        .set("isolation.level", "read_uncommitted")
        .create()
        .unwrap();
    let mut faults: Vec<Fault> = [Kill, Freeze, Join, BrokerRestart, Leave, Kill, Freeze, Kill, Join, Leave]
        .into_iter()
        .cycle()
        .take(count)
        .collect();
    rng.shuffle(&mut faults);

    let (done, mut recoveries) = (AtomicBool::new(false), BTreeMap::<Fault, Vec<f32>>::new());
    let start = |rng: &mut fastrand::Rng| pipeline.monitor(&format!("{MODEL} --threads {}", rng.u32(1..=2)));
    let mut instances: Vec<Running> = (0..3).map(|_| start(&mut rng)).collect();
    let sent = std::thread::scope(|scope| {
        // One fix in ten goes to the wrong partition, and one in fifty is sent twice.
        let (mut feed_rng, feed, done, pipeline) = (rng.fork(), &fixes, &done, &pipeline);
        let feeder = scope.spawn(move || {
            let batches = feed.chunks(FIXES_A_SECOND / 20).take_while(|_| !done.load(Relaxed));
            let send = |batch: &&[Value]| {
                for fix in batch.iter().chain(batch.first()) {
                    pipeline.queue(fix, (feed_rng.u32(0..10) == 0).then(|| feed_rng.i32(0..PARTITIONS)));
                }
                std::thread::sleep(Duration::from_millis(50));
            };
            batches.inspect(send).map(<[Value]>::len).sum::<usize>()
        });
        catch_up(pipeline, &probe);
        for (number, &fault) in faults.iter().enumerate() {
            std::thread::sleep(Duration::from_millis(rng.u64(0..1000)));
            let (began, victim) = (Instant::now(), rng.usize(0..instances.len()));
            match fault {
                Kill => drop(instances.swap_remove(victim)),
                Leave => drop(instances.swap_remove(victim).terminate()),
                Join => instances.push(start(&mut rng)),
                Freeze => instances[victim].signal("STOP"),
                BrokerRestart => broker.restart(),
            }
            // Every third fault has the next one follow before it is over.
            if fault == Freeze || number % 3 != 2 {
                catch_up(pipeline, &probe);
                recoveries.entry(fault).or_default().push(began.elapsed().as_secs_f32());
            }
            if fault == Freeze {
                std::thread::sleep(Duration::from_secs(4).saturating_sub(began.elapsed()));
                instances[victim].signal("CONT");
            }
            instances
                .drain(..instances.len().saturating_sub(4))
                .for_each(|surplus| drop(surplus.terminate()));
            instances.extend((instances.len()..3).map(|_| start(&mut rng)));
            instances.iter_mut().for_each(|instance| assert_eq!(instance.status(), None));
        }
        done.store(true, Relaxed);
        feeder.join().unwrap()
    });

    let (mut output, expected) = (pipeline.reader("out"), scanned(&fixes[..sent], MODEL));
    closes_as(&pipeline, &mut output, &expected);
    instances.into_iter().for_each(|instance| assert!(!instance.terminate().err.contains("panicked")));
    println!("{count} faults, {sent} fixes, {} events, {} encounters", output.events.len(), expected.len());
    for (fault, mut seconds) in recoveries {
        seconds.sort_by(f32::total_cmp);
        let (times, median, longest) = (
            faults.iter().filter(|&&other| other == fault).count(),
            seconds[seconds.len() / 2],
            seconds[seconds.len() - 1],
        );
        println!(
            "{fault:?}: {times} times; recovery took {median:.1} s in the median and {longest:.1} s at most"
        );
    }
}
