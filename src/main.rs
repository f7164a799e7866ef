#[global_allocator]
static ALLOCATOR: motif_backend::Allocator = motif_backend::Allocator;

fn main() -> std::process::ExitCode {
    motif::command_line()
}
