//! Self-contained HTML reports and SVG figures of radio channel analyses.
