//! Saleh-Valenzuela channel generator, IEEE 802.15.3a presets and parameter extraction.
