#![no_main]

libfuzzer_sys::fuzz_target!(init: ringfed_fuzz::start("network_2"), |input: &[u8]| ringfed_fuzz::feed(input));
