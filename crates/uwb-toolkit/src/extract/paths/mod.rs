//! The discrete paths of each response.
