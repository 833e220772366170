//! The outdoor geometry model of a site, from sweeps along a rail.
