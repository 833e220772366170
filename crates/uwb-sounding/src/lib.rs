//! From what an instrument recorded to a radio channel.
