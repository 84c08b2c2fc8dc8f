//! The `mcmctop` binary.

fn main() -> std::process::ExitCode {
    mcmctop::cli::main()
}
