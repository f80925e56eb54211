fn main() -> std::process::ExitCode {
    postern_cli::main()
}
