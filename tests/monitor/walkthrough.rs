//! Follows `docs/walkthrough.md` and `docs/questions.md` from top to bottom, and expects the results that they show.
//!
//! A `console` block holds commands and their output, in which `...` stands for any lines. In the walk-through,
//! the `toml` block is the configuration file, and the `json` block is an event on the output topic. Among the
//! questions, any other block is a file, whose name follows its language.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::broker::SHARED;
use crate::support::{Folder, Running, fold, repository};

/// Each fenced block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

fn shell(folder: &Folder, line: &str) -> Command {
    let binaries = Path::new(env!("CARGO_BIN_EXE_alibi")).parent().unwrap();
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("exec {line}")])
        .current_dir(folder.path(""))
        .env_clear()
        .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()));
    if line.contains("$broker") {
        command.env("broker", &SHARED.address);
    }
    command
}

fn fits(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["...", rest @ ..] => (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..])),
        [line, rest @ ..] => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

/// Runs a block's commands, and gives the one that it leaves in the background.
fn follow(folder: &Folder, block: &str) -> Option<Running> {
    let mut background = None;
    for step in format!("\n{block}").split("\n$ ").skip(1) {
        let lines: Vec<&str> = step.lines().collect();
        let (line, shown) = lines.split_first().unwrap();
        if let Some(line) = line.strip_suffix('&') {
            background = Some(Running::new(shell(folder, &line.replace(":8080", ":0"))));
            continue;
        }
        let done = Running::new(shell(folder, line)).wait().ok();
        let printed = done.out + &done.err;
        assert!(fits(shown, &Vec::from_iter(printed.lines())), "`{line}` printed:\n{printed}");
    }
    background
}

fn without_id(event: &Value) -> Value {
    let mut event = event.clone();
    event["id"].take();
    event
}

#[test]
fn the_walkthrough_leads_from_a_csv_file_to_a_live_alert() {
    let page = std::fs::read_to_string(repository("docs/walkthrough.md")).unwrap();
    let (folder, mut monitor, mut alert) = (Folder::new(), None, None);
    for (language, text) in blocks(&page) {
        match language {
            "console" => monitor = follow(&folder, text).or(monitor),
            "toml" => _ = folder.write("alibi.toml", text),
            "json" => alert = Some(without_id(&serde_json::from_str(text).unwrap())),
            _ => assert_eq!(language, "text", "a block of the page is not tested"),
        }
    }
    let (monitor, alert) = (monitor.unwrap(), alert.unwrap());

    let scanned = folder.run("scan tracks.csv --config alibi.toml --output jsonl").events();
    let mut alerts = SHARED.reader("alerts");
    alerts.until("the encounters that scan finds", |alerts| fold(&alerts.events) == fold(&scanned));
    assert!(alerts.events.iter().any(|event| without_id(event) == alert), "{:#?}", alerts.events);
    assert_eq!(monitor.http().send("GET", "/", "").0, 200);
    monitor.terminate();
}

#[test]
fn each_question_gets_the_answer_that_the_manual_shows() {
    let (page, folder) = (std::fs::read_to_string(repository("docs/questions.md")).unwrap(), Folder::new());
    for (language, text) in blocks(&page) {
        match language.split_once(' ') {
            Some((_, name)) => _ = folder.write(name, text),
            None => assert!(language == "console" && follow(&folder, text).is_none(), "{text} is not tested"),
        }
    }
}
