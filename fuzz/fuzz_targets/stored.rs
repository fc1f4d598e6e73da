#![no_main]

libfuzzer_sys::fuzz_target!(init: ringfed_fuzz::start("stored"), |input: &[u8]| ringfed_fuzz::feed(input));
