//! The outdoor geometry model.
