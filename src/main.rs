//! The `alibi` command.

fn main() -> std::process::ExitCode {
    alibi::main()
}
