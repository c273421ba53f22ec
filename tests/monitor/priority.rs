//! The hidden meeting comes first.

use crate::support::Folder;

#[test]
fn the_planted_meetings_have_the_highest_priority_without_a_watch_list() {
    let folder = Folder::new();
    for seed in 1..=4 {
        folder.write(
            "feed.csv",
            folder.run(&format!("simulate --objects 100 --seed {seed} --output-format csv")).ok().out,
        );
        let top =
            folder.run("scan feed.csv --max-speed 30kn --sort priority --top 3 --output jsonl").events();
        let mut pairs: Vec<String> = top.iter().map(|event| event["objects"].to_string()).collect();
        pairs.sort();
        assert_eq!(pairs, [1, 2, 3].map(|n| format!(r#"["dark-{n}a","dark-{n}b"]"#)), "seed {seed}");
        let silences = top[0]["silences"].as_array().unwrap();
        assert_eq!(
            silences.iter().map(|silence| &silence["object"]).collect::<Vec<_>>(),
            [&top[0]["objects"][0], &top[0]["objects"][1]]
        );
    }
    let rows = folder.run("scan feed.csv --max-speed 30kn --min-priority 0.7 --output csv").ok().out;
    assert_eq!(rows.lines().count(), 4);
    assert!(
        rows.lines()
            .skip(1)
            .all(|row| row.ends_with(",long_silence both_silent unexplained_time,2400,2400,false,,,")),
        "{rows}"
    );
}
