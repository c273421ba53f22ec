//! The broker's SASL_SSL listener.

use super::*;
use crate::support::fix;

#[test]
fn it_logs_in_over_tls_and_says_clearly_when_it_cannot() {
    let pipeline = Pipeline::new("secure", 1);
    let read = |name: &str| std::fs::read_to_string(pipeline.broker.folder.join(name)).unwrap();
    pipeline
        .folder
        .write("password", read("password"))
        .write("ca.pem", read("ca.pem"))
        .write("wrong", "not-the-password");
    let secure =
        format!("--brokers {} --sasl-username alibi --log-level debug", read("secure-address").trim());
    let start = |flags: &str| {
        pipeline.folder.start(&format!("run --input-topic secure-in --output-topic secure-out --group secure --max-speed 1m/s {secure} {flags}"))
    };

    let mut output = None;
    for (number, mechanism) in (0..).zip(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]) {
        let monitor = start(&format!(
            "--sasl-mechanism {mechanism} --sasl-password-file password --ssl-ca-file ca.pem"
        ));
        pipeline.send(
            &[("a", 0), ("b", 0), ("a", 60), ("b", 60)]
                .map(|(id, second)| fix(&format!("{id}{number}"), second, 1e4 * number as f64)),
        );
        output
            .get_or_insert_with(|| pipeline.reader("out"))
            .until(mechanism, |output| standing(&output.events).len() == number + 1);
        assert!(!monitor.terminate().err.contains(read("password").trim()));

        let refused =
            start(&format!("--sasl-mechanism {mechanism} --sasl-password-file wrong --ssl-ca-file ca.pem"))
                .wait();
        assert!(!refused.fails_with(&["refused the login", "password"]).err.contains("not-the-password"));
    }
    start("--sasl-password-file password").wait().fails_with(&[
        "TLS failed",
        "--ssl-ca-file",
        "certificate verify failed",
    ]);
}
