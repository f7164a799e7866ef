fn main() -> std::process::ExitCode {
    motif::command_line()
}
