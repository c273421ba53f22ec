//! Compiles `proto/` with protox, so that no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=proto");
    let files = [
        "alibi/v1/fix.proto",
        "alibi/v1/event.proto",
        "alibi/v1/silence.proto",
        "alibi/state/v1/state.proto",
        "alibi/habits/v1/habits.proto",
    ];
    prost_build::compile_fds(protox::compile(files, ["proto"])?)?;
    Ok(())
}
