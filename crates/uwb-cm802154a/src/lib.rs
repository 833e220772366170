//! The IEEE 802.15.4a ultra-wideband channel models.
