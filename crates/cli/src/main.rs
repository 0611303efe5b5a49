//! The binary: an allocator, and a call of the command line's library.

// It keeps freed pages and asks for huge ones. With the system's allocator, page faults take half the time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    mipdeco_cli::main(std::env::args_os()).into()
}
