//! Everything watched on a real broker: what more partitions cost, and what more instances save.

use std::time::Duration;

use crate::kafka::fill;
use crate::processes::{Monitor, alibi};

/// Longer than beads are kept, so that the moving objects have changed cells as often as they will.
const FEED: &str = "--objects 10000 --duration 8h --start 1970-01-01";

/// What the instances have used once they have done all the work.
struct Cost {
    /// Seconds, of all of them.
    cpu: f64,
    /// Megabytes, of the largest.
    memory: f64,
    /// Each copy of a fix counts.
    kept: f64,
    forwarded: f64,
}

fn cost(brokers: &str, (partitions, instances): (u32, usize), fixes: f64) -> Cost {
    let name = format!("sharing-{:08x}", fastrand::u32(..));
    fill(brokers, &name, &format!("--objects 0 --meetings 0 --partitions {partitions}"));
    let flags = format!(
        "--brokers {brokers} --input-topic {name} --output-topic {name}-out --group {name} --output-format protobuf --threads 1"
    );
    let monitors: Vec<Monitor> = (0..instances).map(|_| Monitor::watching("*", &flags)).collect();
    while !monitors
        .iter()
        .all(|monitor| monitor.metric("alibi_partitions") as usize * instances == partitions as usize)
    {
        std::thread::sleep(Duration::from_millis(100));
    }
    // At a steady pace that every setup keeps up with, so that none of them holds a backlog.
    fill(brokers, &name, &format!("{FEED} --speed 120x"));
    let total = |name: &str| monitors.iter().map(|monitor| monitor.metric(name)).sum::<f64>();
    let mut contacts = 0.0;
    while total("alibi_fixes_total") < fixes
        || std::mem::replace(&mut contacts, total("alibi_contacts_total")) < contacts
    {
        std::thread::sleep(Duration::from_secs(1));
    }
    Cost {
        cpu: monitors.iter().map(Monitor::cpu).sum(),
        memory: monitors.iter().map(Monitor::memory).fold(0.0, f64::max) / 1e6,
        kept: total("alibi_beads_kept"),
        forwarded: total("alibi_fixes_forwarded_total"),
    }
}

pub fn partitions_and_instances() {
    let Ok(brokers) = &std::env::var("BROKERS") else { return println!("  not run: set BROKERS") };
    let feed = alibi(&format!("simulate {FEED}")).output().unwrap().stdout;
    let fixes = feed.iter().filter(|&&byte| byte == b'\n').count() as f64;
    let one = cost(brokers, (1, 1), fixes);
    println!(
        "  {fixes} fixes in one partition: {:.1} s of CPU, {:.0} MB, {} kept",
        one.cpu, one.memory, one.kept
    );
    let twelve = cost(brokers, (12, 1), fixes);
    println!(
        "  in twelve: {:.1} s, {:.0} MB: {:.2} times the CPU and {:.2} times the memory",
        twelve.cpu,
        twelve.memory,
        twelve.cpu / one.cpu,
        twelve.memory / one.memory
    );
    println!(
        "  a fix is kept {:.2} times and forwarded {:.2} times",
        twelve.kept / one.kept,
        twelve.forwarded / fixes
    );
    let largest = cost(brokers, (12, 4), fixes).memory;
    println!(
        "  on four instances, the largest has {largest:.0} MB: {:.0}% of the memory of one instance",
        100.0 * largest / twelve.memory
    );
}
