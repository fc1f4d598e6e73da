//! Both sides of each service in memory, against plain arithmetic.

mod inference;
mod window;
mod wire;
