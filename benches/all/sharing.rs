//! Everything watched on a real broker: what more partitions cost, and what more instances save.

use std::time::Duration;

use crate::kafka::fill;
use crate::processes::{Monitor, alibi};

/// Longer than beads are kept, so that the moving objects have changed cells as often as they will.
const FEED: &str = "--objects 10000 --duration 8h --start 1970-01-01";

/// The instances' processor time in all, and the largest one's memory, once they have done all the work.
fn cost(brokers: &str, (partitions, instances): (u32, usize), fixes: f64) -> [f64; 2] {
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
    fill(brokers, &name, &format!("{FEED} --speed 480x"));
    let total = |name: &str| monitors.iter().map(|monitor| monitor.metric(name)).sum::<f64>();
    let mut contacts = 0.0;
    while total("alibi_fixes_total") < fixes
        || std::mem::replace(&mut contacts, total("alibi_contacts_total")) < contacts
    {
        std::thread::sleep(Duration::from_secs(1));
    }
    [monitors.iter().map(Monitor::cpu).sum(), monitors.iter().map(Monitor::memory).fold(0.0, f64::max) / 1e6]
}

pub fn partitions_and_instances() {
    let Ok(brokers) = &std::env::var("BROKERS") else { return println!("  not run: set BROKERS") };
    let feed = alibi(&format!("simulate {FEED}")).output().unwrap().stdout;
    let fixes = feed.iter().filter(|&&byte| byte == b'\n').count() as f64;
    let [cpu, memory] = cost(brokers, (1, 1), fixes);
    println!("  {fixes} fixes in one partition: {cpu:.1} s of CPU, {memory:.0} MB");
    let [shared_cpu, shared_memory] = cost(brokers, (12, 1), fixes);
    println!(
        "  in twelve: {shared_cpu:.1} s, {shared_memory:.0} MB: {:.2} times the CPU and {:.2} times the memory",
        shared_cpu / cpu,
        shared_memory / memory
    );
    let [_, largest] = cost(brokers, (12, 4), fixes);
    println!(
        "  on four instances, the largest has {largest:.0} MB: {:.0}% of the memory of one instance",
        100.0 * largest / shared_memory
    );
}
