fn main() -> std::process::ExitCode {
    mipdeco_cli::main(std::env::args_os()).into()
}
