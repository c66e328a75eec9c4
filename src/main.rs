fn main() -> std::process::ExitCode {
    hushvent::cli::main()
}
