//! Tests of the public interface.

mod delay;
mod transforms;
