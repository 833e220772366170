//! A PNG picture with a palette, as a URL that holds it.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::write::ZlibEncoder;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// Eight bits a pixel that index the palette; the standard compression and filters; no interlacing.
const PIXEL_FORMAT: [u8; 5] = [8, 3, 0, 0, 0];
const NO_FILTER: u8 = 0;

/// `rows` run from the top, are equally long, and index `palette`.
pub(super) fn data_url(rows: &[Vec<u8>], palette: &[[u8; 3]]) -> String {
    const IN_MEMORY: &str = "writing to memory cannot fail";
    let size = [rows.first().map_or(0, Vec::len), rows.len()].map(|pixels| (pixels as u32).to_be_bytes());
    let scanlines = Vec::from_iter(rows.iter().flat_map(|row| [&NO_FILTER].into_iter().chain(row)).copied());
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(&scanlines).expect(IN_MEMORY);
    let file = [
        SIGNATURE.to_vec(),
        chunk(b"IHDR", &[size.as_flattened(), &PIXEL_FORMAT].concat()),
        chunk(b"PLTE", palette.as_flattened()),
        chunk(b"IDAT", &encoder.finish().expect(IN_MEMORY)),
        chunk(b"IEND", &[]),
    ];
    format!("data:image/png;base64,{}", STANDARD.encode(file.concat()))
}

fn chunk(kind: &[u8; 4], data: &[u8]) -> Vec<u8> {
    let content = [kind, data].concat();
    [&(data.len() as u32).to_be_bytes(), &content[..], &crc32fast::hash(&content).to_be_bytes()].concat()
}
