//! The `proxscope` command.

fn main() -> std::process::ExitCode {
    proxscope::run_command()
}
