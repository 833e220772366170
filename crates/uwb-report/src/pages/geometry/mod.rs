//! The pages of the outdoor geometry model.
