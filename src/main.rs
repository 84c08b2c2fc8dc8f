//! The `mcmctop` binary.

#[cfg(unix)]
mod allocator;

fn main() -> std::process::ExitCode {
    mcmctop::cli::main()
}
