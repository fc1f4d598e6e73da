// @generated from release 1 by compat/record. Never edit it.
fn f0(x: ringfed_table::Column) { match x { ringfed_table::Column { .. } => {} } }
const _: fn(ringfed_table::Input, &str, &[String], &ringfed_table::Options) -> Result<ringfed_table::Column, ringfed_table::Error> = <ringfed_table::Column>::open;
const _: fn(&mut ringfed_table::Column) -> Result<Option<ringfed_table::Row>, ringfed_table::Error> = <ringfed_table::Column>::next_row;
const _: fn(&mut ringfed_table::Column) -> Vec<String> = <ringfed_table::Column>::take_notes;
use ringfed_table::Decimal::{Point as _, Comma as _};
const _: () = assert!(ringfed_table::Decimal::Point as i128 == 0 && ringfed_table::Decimal::Comma as i128 == 1);
fn f6(x: ringfed_table::Decimal) { match x { ringfed_table::Decimal::Point => {} ringfed_table::Decimal::Comma => {} } }
fn f7(x: ringfed_table::Encoding) { match x { ringfed_table::Encoding { .. } => {} } }
fn f8(x: ringfed_table::Error) { match x { ringfed_table::Error { .. } => {} } }
fn f9(x: ringfed_table::Input) { match x { ringfed_table::Input { .. } => {} } }
fn f10(a0: impl std::io::Read + Send + 'static) -> ringfed_table::Input { <ringfed_table::Input>::whole(a0) }
fn f11(a0: impl std::io::Read + Send + 'static) -> ringfed_table::Input { <ringfed_table::Input>::live(a0) }
const _: fn(&std::path::Path) -> Result<ringfed_table::Input, ringfed_table::Error> = <ringfed_table::Input>::open;
fn f13(x: ringfed_table::Matrix) { match x { ringfed_table::Matrix { values, labels, notes } => { let _: (Vec<f64>, Option<Vec<usize>>, Vec<String>) = (values, labels, notes); } } }
const _: fn(ringfed_table::Input, (usize, usize), Option<&str>, usize, &ringfed_table::Options) -> Result<ringfed_table::Matrix, ringfed_table::Error> = <ringfed_table::Matrix>::read;
fn f15(x: ringfed_table::Options) { match x { ringfed_table::Options { encoding, delimiter, decimal, header_line, missing, keep_blank_rows, keep_totals, pad_short_rows } => { let _: (Option<ringfed_table::Encoding>, Option<u8>, Option<ringfed_table::Decimal>, Option<u64>, Vec<String>, Option<bool>, Option<bool>, bool) = (encoding, delimiter, decimal, header_line, missing, keep_blank_rows, keep_totals, pad_short_rows); } } }
fn f16(x: ringfed_table::Row) { match x { ringfed_table::Row { line, value, kept } => { let _: (u64, Option<f64>, Vec<String>) = (line, value, kept); } } }
fn f17(x: ringfed_table::Column) -> impl Send + Unpin { x }
fn f18(x: ringfed_table::Decimal) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f19(x: ringfed_table::Encoding) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = &'static str> { x }
fn f20(x: ringfed_table::Error) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f21(x: ringfed_table::Input) -> impl Send + Unpin { x }
fn f22(x: ringfed_table::Matrix) -> impl PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f23(x: ringfed_table::Options) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
fn f24(x: ringfed_table::Row) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { x }
