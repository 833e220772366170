//! The options that say how input files are read.
