// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed::Interpreter) { match x { ringfed::Interpreter { program, arguments } => { let _: (std::path::PathBuf, Vec<std::ffi::OsString>) = (program, arguments); } } }
const _: fn(Vec<std::ffi::OsString>, Option<ringfed::Interpreter>) -> u8 = ringfed::main;
fn f2(x: ringfed::Interpreter) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
