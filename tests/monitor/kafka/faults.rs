//! Three instances under load, through every kind of fault.
//!
//! `docs/kafka.md` lists the variables that shape a run. `--nocapture` shows the recovery times.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::process::Stdio;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::{Offset, TopicPartitionList};

use super::fault_setups::{Setup, check_silences};
use super::*;
use crate::support::broker::Broker;
use crate::support::{Done, Running, eventually, within};

const PARTITIONS: i32 = 6;
const BATCHES_A_SECOND: usize = 20;
/// The file of the fixes that were sent.
const SENT: &str = "sent.jsonl";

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

/// Sends simulated fixes until the sender of `stop` is dropped, and tells how many. One in ten goes to the
/// wrong partition, and one in fifty is sent twice.
fn feed(pipeline: &Pipeline, setup: &Setup, mut rng: fastrand::Rng, stop: &Receiver<()>) -> usize {
    // The simulator gets only as far as it is read, so the feed can be far longer than any run.
    let (objects, seed) = (setup.objects, rng.u32(..));
    let line = format!("simulate --start 2024-05-13 --duration 300d --objects {objects} --seed {seed}");
    let mut simulator =
        pipeline.folder.command(&line).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut fixes = BufReader::new(simulator.stdout.take().unwrap())
        .lines()
        .map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap())
        .filter(setup.is_heard);
    let batch = (setting("RATE", setup.fixes_a_second) as usize).div_ceil(BATCHES_A_SECOND);
    let (mut file, mut sent) = (BufWriter::new(File::create(pipeline.folder.path(SENT)).unwrap()), 0_usize);
    while stop.recv_timeout(Duration::from_secs(1) / BATCHES_A_SECOND as u32)
        == Err(RecvTimeoutError::Timeout)
    {
        let fixes: Vec<Value> = fixes.by_ref().take(batch).collect();
        assert_eq!(fixes.len(), batch, "the simulator has stopped");
        let repeated =
            fixes.iter().zip(sent..).filter(|(_, number)| number.is_multiple_of(50)).map(|(fix, _)| fix);
        for fix in fixes.iter().chain(repeated) {
            pipeline.queue(fix, (rng.u32(0..10) == 0).then(|| rng.i32(0..PARTITIONS)));
        }
        file.write_all(lines(&fixes).as_bytes()).unwrap();
        sent += batch;
    }
    file.flush().unwrap();
    simulator.kill().unwrap();
    simulator.wait().unwrap();
    sent
}

/// Waits until the group has committed all that the topic holds now.
fn catch_up(pipeline: &Pipeline, probe: &BaseConsumer) {
    let (timeout, mut list) = (Duration::from_secs(2), TopicPartitionList::new());
    list.add_partition_range(&pipeline.input, 0, PARTITIONS - 1);
    list.set_all_offsets(Offset::End).unwrap();
    let ends: Vec<i64> = eventually("the ends", || {
        let answer = probe.offsets_for_times(list.clone(), timeout).ok()?;
        answer.elements().iter().map(|element| element.offset().to_raw().filter(|&end| end >= 0)).collect()
    });
    list.set_all_offsets(Offset::Invalid).unwrap();
    // The broker can keep a rebalance waiting for up to five minutes. See docs/kafka.md.
    within(Duration::from_secs(360), "the group to catch up", || {
        let committed = probe.committed_offsets(list.clone(), timeout).ok()?;
        committed
            .elements()
            .iter()
            .zip(&ends)
            .all(|(element, &end)| element.offset().to_raw() > Some(end))
            .then_some(())
    });
}

/// A process that has only just been spawned does not handle signals yet.
fn leave(instance: Running) -> Done {
    instance.wait_for("listening");
    instance.terminate()
}

#[test]
fn no_fault_loses_or_repeats_anything() {
    use Fault::*;
    let (count, mut rng) = (setting("FAULTS", 7) as usize, fastrand::Rng::with_seed(setting("SEED", 1)));
    let broker = Broker::restartable("faults");
    let pipeline = Pipeline::on(&broker, "faults", PARTITIONS);
    let setup = Setup::named(&std::env::var("SETUP").unwrap_or("few".into()), &pipeline.folder);
    let flags = format!("{} {}", setup.model, setup.monitor_flags);
    let extra_flags = std::env::var("FLAGS").unwrap_or_default();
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

    let mut recoveries = BTreeMap::<Fault, Vec<f32>>::new();
    let start = |rng: &mut fastrand::Rng| {
        pipeline.monitor(&format!("{flags} --threads {} {extra_flags}", rng.u32(1..=2)))
    };
    let mut instances: Vec<Running> = (0..3).map(|_| start(&mut rng)).collect();
    let (sent, took) = std::thread::scope(|scope| {
        // A failure drops the sender too.
        let (feeding, stop) = mpsc::channel();
        let (feed_rng, setup, pipeline) = (rng.fork(), &setup, &pipeline);
        let feeder = scope.spawn(move || feed(pipeline, setup, feed_rng, &stop));
        catch_up(pipeline, &probe);
        if faults.iter().filter(|&&fault| fault == BrokerRestart).count() >= 5 {
            broker.archive_classes();
        }
        let first_began = Instant::now();
        for (number, &fault) in faults.iter().enumerate() {
            std::thread::sleep(Duration::from_millis(rng.u64(0..1000)));
            let (began, victim) = (Instant::now(), rng.usize(0..instances.len()));
            match fault {
                Kill => drop(instances.swap_remove(victim)),
                Leave => drop(leave(instances.swap_remove(victim))),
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
            instances.drain(..instances.len().saturating_sub(4)).for_each(|surplus| drop(leave(surplus)));
            instances.extend((instances.len()..3).map(|_| start(&mut rng)));
            instances.iter_mut().for_each(|instance| assert_eq!(instance.status(), None));
            if number % 25 == 24 {
                println!("{} faults after {:.0?}", number + 1, first_began.elapsed());
            }
        }
        drop(feeding);
        (feeder.join().unwrap(), first_began.elapsed())
    });

    let scan = |list: &str| {
        let line = format!("scan {SENT} --output jsonl --max-speed 15m/s --list {list} {}", setup.model);
        let found = pipeline.folder.run(&line).events();
        assert!(!found.is_empty(), "scan finds no {list}");
        found
    };
    let (mut output, expected, mut events) = (pipeline.reader("out"), fold(&scan("encounters")), 0);
    // Through the misplaced fixes, every object has a vote in every partition.
    pipeline.advance_with(setup.objects + 400, FAR_AHEAD);
    // A long run has too many events to keep them all.
    folds_to(&expected, || {
        output.poll();
        events += std::mem::take(&mut output.records).len();
        std::mem::take(&mut output.events)
    });
    if setup.has_silences {
        check_silences(&mut pipeline.reader("silences"), &scan("silences"));
    }
    instances.into_iter().for_each(|instance| assert!(!leave(instance).err.contains("panicked")));
    println!("{count} faults in {took:.0?}, {sent} fixes, {events} events, {} encounters", expected.len());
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
