//! Saleh-Valenzuela and tap models of a place, and how well they reproduce it.
