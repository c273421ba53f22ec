//! With other people's programs: a browser, Kubernetes and Prometheus.

use std::process::Command;

use serde_json::Value;

use crate::support::broker::Pipeline;
use crate::support::client::{Client, free_address};
use crate::support::{Folder, Running, eventually, repository};

#[test]
fn the_kubernetes_manifest_has_a_valid_config_whose_limits_fit_its_memory() {
    let manifest = std::fs::read_to_string(repository("deploy/kubernetes/alibi.yaml")).unwrap();
    let between = |start: &str, end: &str| manifest.split_once(start).unwrap().1.split_once(end).unwrap().0;
    let mut config: toml::Table = between("alibi.toml: |", "    spec:").parse().unwrap();
    let number = |key: &str| config[key].as_integer().unwrap();
    let partition = 80 * number("max-beads")
        + 64 * number("max-contacts")
        + 1000 * (number("max-objects") + number("max-open-encounters"));
    let partitions: i64 = between("an input of ", " partitions").parse().unwrap();
    let limit = between("limits: {memory: ", "Gi").parse::<i64>().unwrap() << 30;
    assert!((limit / 2..limit * 4 / 5).contains(&(partitions * partition + 100_000_000 * number("threads"))));

    config.retain(|key, _| !["brokers", "listen"].contains(&key));
    Folder::new().write("alibi.toml", config.to_string()).run("run --config alibi.toml").ok();
}

#[test]
#[ignore = "needs Prometheus and promtool"]
fn prometheus_has_data_for_every_query_of_the_dashboard() {
    let pipeline = Pipeline::new("scraped", 2);
    let (monitor, folder, address) = (pipeline.monitor("--watch *0"), Folder::new(), free_address());
    let _feed = folder
        .start(&format!("simulate --brokers {} --topic scraped-in --speed 60x", pipeline.broker.address));
    let config = std::fs::read_to_string(repository("deploy/prometheus/prometheus.yml")).unwrap();
    folder.write(
        "prometheus.yml",
        config.replace("monitor:8080", &monitor.http().address).replace("15s", "1s"),
    );
    std::fs::copy(repository("deploy/prometheus/alerts.yml"), folder.path("alerts.yml")).unwrap();
    let mut command = Command::new("prometheus");
    command.current_dir(folder.path("")).args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        &format!("--web.listen-address={address}"),
    ]);
    let (_server, prometheus) = (
        Running::new(command),
        Client::new(&address).with("content-type", "application/x-www-form-urlencoded"),
    );

    let dashboard: Value =
        serde_json::from_str(&std::fs::read_to_string(repository("deploy/grafana/dashboard.json")).unwrap())
            .unwrap();
    let targets: Vec<&Value> = dashboard["panels"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|panel| panel["targets"].as_array().unwrap())
        .collect();
    assert!(targets.len() > 15);
    for query in targets.iter().map(|target| {
        target["expr"].as_str().unwrap().replace("$__rate_interval", "1m").replace("$job", "alibi")
    }) {
        let body = query.bytes().fold("query=".to_owned(), |body, byte| format!("{body}%{byte:02x}"));
        eventually(&query, || {
            let answer = prometheus
                .try_send("POST", "/api/v1/query", body.as_bytes())
                .ok()?
                .body_mut()
                .read_to_string()
                .ok()?;
            serde_json::from_str::<Value>(&answer).ok()?["data"]["result"][0]["value"][1]
                .as_str()?
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())
        });
    }
    assert!(
        Command::new("promtool")
            .args(["test", "rules", "alerts.test.yml"])
            .current_dir(repository("deploy/prometheus"))
            .status()
            .unwrap()
            .success()
    );
}
