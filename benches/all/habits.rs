//! What habits cost: using them in a scan, and learning them.

use std::fs::File;

use crate::feeds::ONE_PERCENT;
use crate::processes::alibi;
use crate::{medians, timed};

fn seconds(line: &str) -> f64 {
    timed(|| assert!(alibi(line).output().unwrap().status.success(), "{line}")).0
}

pub fn cost() {
    let folder = tempfile::tempdir().unwrap();
    let [habits, feed] = ["habits", "feed.csv"].map(|name| folder.path().join(name).display().to_string());
    if let Ok(week) = std::env::var("WEEK") {
        seconds(&format!("learn {week} --max-speed 30kn --into {habits}"));
        let scan = format!("scan {week} --max-speed 30kn --output jsonl");
        let [without, with] = medians(9, || [seconds(&scan), seconds(&format!("{scan} --habits {habits}"))]);
        println!("  the week: {without:.3} s without habits, {with:.3} s with: {:.2} times", with / without);
    } else {
        println!("  the week is not scanned: set WEEK");
    }

    let mut simulate = alibi("simulate --objects 5000 --duration 24h --output-format csv");
    assert!(simulate.stdout(File::create(&feed).unwrap()).status().unwrap().success());
    let fixes = std::fs::read(&feed).unwrap().iter().filter(|&&byte| byte == b'\n').count() - 1;
    let scan = seconds(&format!("scan {feed} --max-speed 15m/s --watch {ONE_PERCENT} --output jsonl"));
    let learn = seconds(&format!("learn {feed} --max-speed 15m/s --into {habits}"));
    let megabytes = std::fs::metadata(&habits).unwrap().len() as f64 / 1e6;
    println!(
        "  {fixes} fixes: scan {scan:.1} s, learn {learn:.1} s: {:.2} times; {megabytes:.1} MB",
        learn / scan
    );
}
