//! The covariance across tones, of which every sub-band's is a principal block.

use std::f64::consts::TAU;
use std::ops::Range;

use rand::RngExt;
use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::random::{WideStream, complex_normal, stream};
use uwb_core::vector::zeros;
use uwb_core::{Complex64, Error, Progress, Responses};

use crate::covariance::deviations;
use crate::linear::{Hermitian, Precision, dispatch};
use crate::{Covariance, Spectrum};

pub(super) enum ToneCovariance {
    Matrix(Hermitian),
    /// Of uncorrelated taps, each of whose responses also stands for its mirror image in frequency.
    ///
    /// A band's covariance is then that of twice as many real responses. Its eigenvalues take a quarter of
    /// the work, and spread as those of as many complex responses do but for terms in one over their number.
    /// There is a real matrix for all tones, and one for all but the last: any band is the middle of one.
    Mirrored([Hermitian; 2]),
    /// `K = Σ x xᴴ` over these rows.
    Rows {
        values: Vec<Complex64>,
        tones: usize,
    },
}

/// The varying part of a sub-band's taps.
pub(super) struct Taps {
    pub(super) power: Vec<f64>,
    pub(super) neighbour_correlation: f64,
}

/// `E[h(l) h*(l)]` and `E[h(l) h*(l + 1)]`, or their transforms over l.
struct Products {
    own: Vec<Complex64>,
    next: Vec<Complex64>,
}

impl ToneCovariance {
    /// `F K Fᴴ`, which takes fewer transforms than the responses themselves would.
    pub(super) fn of_taps(covariance: &Covariance) -> Self {
        let size = covariance.points();
        let mut square = zeros(size * size);
        for (index, column) in square.chunks_exact_mut(size).enumerate() {
            column[..=index].copy_from_slice(covariance.matrix.column(index));
        }
        each_mirror_pair(size, |above, below| square[below] = square[above].conj());
        to_tones(&mut square, size);
        each_mirror_pair(size, |above, below| {
            (square[above], square[below]) = (square[below].conj(), square[above].conj());
        });
        to_tones(&mut square, size);
        Self::Matrix(Hermitian::of_square(&square, size))
    }

    pub(super) fn of_few(responses: &Responses) -> Self {
        Self::of_deviations(deviations(responses, &responses.mean()), responses.points())
    }

    /// The same covariance as one matrix, where that is less work than a product for each band.
    pub(super) fn formed(self, precision: Precision, progress: &dyn Progress) -> Result<Self, Error> {
        match self {
            Self::Rows { values, tones } if values.len() / tones >= tones => {
                Ok(Self::Matrix(product_of_rows(&values, tones, 0..tones, precision, progress)?))
            }
            other => Ok(other),
        }
    }

    /// With the mirror image of each response, as [`ToneCovariance::Mirrored`] describes.
    pub(super) fn mirrored(self, precision: Precision, progress: &dyn Progress) -> Result<Self, Error> {
        let matrix = match self {
            Self::Rows { values, tones } => product_of_rows(&values, tones, 0..tones, precision, progress)?,
            Self::Matrix(matrix) => matrix,
            Self::Mirrored(_) => return Ok(self),
        };
        let averaged = |left_out: usize| matrix.averaged_with_mirror_image(0..matrix.size() - left_out);
        Ok(Self::Mirrored(rayon::join(|| averaged(0), || averaged(1)).into()))
    }

    /// From rows of taps that have no mean.
    pub(super) fn of_deviations(mut values: Vec<Complex64>, taps: usize) -> Self {
        to_tones(&mut values, taps);
        Self::Rows { values, tones: taps }
    }

    /// The sample covariance of `count` responses with independent Gaussian taps of these powers,
    /// at any scale.
    ///
    /// Bartlett's triangular factor has the same law as the responses would give, in no more
    /// rows than there are taps. Removing the mean costs one response.
    pub(super) fn uncorrelated(
        power: &[f64],
        count: usize,
        seed: u64,
        precision: Precision,
        progress: &dyn Progress,
    ) -> Result<Self, Error> {
        let tones = power.len();
        let is_mirrored = is_worth_mirroring(count, tones);
        let freedom = if is_mirrored { count / 2 } else { count - 1 };
        let total: f64 = power.iter().sum();
        let amplitudes: Vec<f64> = power.iter().map(|power| (power / total).sqrt()).collect();
        let mut values = zeros(freedom.min(tones) * tones);
        values.par_chunks_exact_mut(tones).enumerate().for_each(|(index, row)| {
            let mut rng = WideStream::following(&stream(seed, index as u64));
            let diagonal =
                rand_distr::Gamma::new((freedom - index) as f64, 1.0).expect("the shape is at least 1");
            row[index] = (rng.sample(diagonal).sqrt() * amplitudes[index]).into();
            for (tap, amplitude) in row.iter_mut().zip(&amplitudes).skip(index + 1) {
                *tap = complex_normal(&mut rng) * amplitude;
            }
        });
        let rows = Self::of_deviations(values, tones);
        if is_mirrored { rows.mirrored(precision, progress) } else { rows.formed(precision, progress) }
    }

    /// The eigenvalues of the `width` tones in the middle, one for each tone.
    pub(super) fn spectrum(
        &self,
        width: usize,
        precision: Precision,
        progress: &dyn Progress,
    ) -> Result<Spectrum, Error> {
        let band = self.band(width);
        let mut values = match self {
            Self::Matrix(matrix) => matrix.eigenvalues(band, precision, progress)?,
            Self::Mirrored(matrices) => {
                matrices[(matrices[0].size() - width) % 2].eigenvalues(band, precision, progress)?
            }
            Self::Rows { values, tones } => {
                let product = smaller_product(values, *tones, band, precision, progress)?;
                product.eigenvalues(0..product.size(), precision, progress)?
            }
        };
        values.resize(width, 0.0);
        Ok(Spectrum::of_powers(values))
    }

    /// The taps that the `width` tones in the middle resolve.
    pub(super) fn taps(&self, width: usize) -> Taps {
        let band = self.band(width);
        let Products { own, next } = match self {
            Self::Matrix(matrix) => Products::of_matrix(matrix, band),
            Self::Mirrored(_) => unreachable!("only the measurement's taps are asked for"),
            Self::Rows { values, tones } => Products::of_rows(values, *tones, band),
        };
        let scale = (width as f64).powi(-2);
        let power: Vec<f64> = own.iter().map(|sum| (sum.re * scale).max(0.0)).collect();
        let most: f64 = power.windows(2).map(|pair| pair[0].sqrt() * pair[1].sqrt()).sum();
        let found = scale * next[..width - 1].iter().map(|sum| sum.norm()).sum::<f64>();
        Taps { power, neighbour_correlation: if most > 0.0 { (found / most).min(1.0) } else { 0.0 } }
    }

    fn band(&self, width: usize) -> Range<usize> {
        let tones = match self {
            Self::Matrix(matrix) | Self::Mirrored([matrix, _]) => matrix.size(),
            Self::Rows { tones, .. } => *tones,
        };
        let first = (tones - width) / 2;
        first..first + width
    }
}

impl Products {
    fn zeros(width: usize) -> Self {
        Self { own: vec![Complex64::ZERO; width], next: vec![Complex64::ZERO; width] }
    }

    /// The transforms are the sums along the block's diagonals, taken round the circle: plain,
    /// and with column c turned by `exp(−j2πc/width)`.
    fn of_matrix(matrix: &Hermitian, band: Range<usize>) -> Self {
        let width = band.len();
        let turn = |columns: usize| Complex64::cis(-TAU * columns as f64 / width as f64);
        // For each diagonal of the upper triangle, from the corner in: the sums of its entries
        // times 1, and times the real and the imaginary part of the turn.
        let mut sums = [(); 3].map(|()| vec![Complex64::ZERO; width]);
        for (index, column) in band.clone().enumerate() {
            let (turn, entries) = (turn(index), &matrix.column(column)[band.start..]);
            for (sums, factor) in sums.iter_mut().zip([1.0, turn.re, turn.im]) {
                dispatch(
                    #[inline(always)]
                    |_| {
                        for (sum, entry) in sums[width - 1 - index..].iter_mut().zip(entries) {
                            *sum += entry * factor;
                        }
                    },
                );
            }
        }
        let mut products = Self::zeros(width);
        for lag in 0..width {
            let [plain, by_real, by_imaginary] = sums.each_ref().map(|sums| sums[width - 1 - lag]);
            products.own[(width - lag) % width] += plain;
            products.next[(width - lag) % width] += by_real + Complex64::I * by_imaginary;
            if lag > 0 {
                products.own[lag] += plain.conj();
                products.next[lag] += ((by_real - Complex64::I * by_imaginary) * turn(lag)).conj();
            }
        }
        let inverse = Planner::new().inverse(width);
        inverse.process(&mut products.own);
        inverse.process(&mut products.next);
        products
    }

    fn of_rows(values: &[Complex64], tones: usize, band: Range<usize>) -> Self {
        let inverse = Planner::new().inverse(band.len());
        let mut scratch = vec![Complex64::ZERO; inverse.get_inplace_scratch_len()];
        let mut products = Self::zeros(band.len());
        let mut taps = Vec::new();
        for row in values.chunks_exact(tones) {
            row[band.clone()].clone_into(&mut taps);
            inverse.process_with_scratch(&mut taps, &mut scratch);
            products.own.iter_mut().zip(&taps).for_each(|(sum, tap)| *sum += tap.norm_sqr());
            products
                .next
                .iter_mut()
                .zip(taps.windows(2))
                .for_each(|(sum, pair)| *sum += pair[0] * pair[1].conj());
        }
        products
    }
}

/// `Σ x xᴴ` over the rows cut to `band`, or over the columns if that matrix is smaller: the two
/// share their non-zero eigenvalues.
fn smaller_product(
    values: &[Complex64],
    tones: usize,
    band: Range<usize>,
    precision: Precision,
    progress: &dyn Progress,
) -> Result<Hermitian, Error> {
    let rows = values.len() / tones;
    if band.len() <= rows {
        return product_of_rows(values, tones, band, precision, progress);
    }
    let fill = |tone: usize, first: usize, entries: &mut [Complex64]| {
        let column = values[first * tones + band.start + tone..].iter().step_by(tones);
        entries.iter_mut().zip(column).for_each(|(entry, value)| *entry = *value);
    };
    Hermitian::gram(rows, band.len(), &fill, precision, progress)
}

fn product_of_rows(
    values: &[Complex64],
    tones: usize,
    band: Range<usize>,
    precision: Precision,
    progress: &dyn Progress,
) -> Result<Hermitian, Error> {
    let fill = |row: usize, first: usize, entries: &mut [Complex64]| {
        entries.copy_from_slice(&values[row * tones + band.start + first..][..entries.len()])
    };
    Hermitian::gram(band.len(), values.len() / tones, &fill, precision, progress)
}

/// Whether a reference of this size is to be [`ToneCovariance::Mirrored`], from half of the responses.
pub(super) fn is_worth_mirroring(responses: usize, taps: usize) -> bool {
    /// From here on, mirroring lowers an entropy by under 0.001 nat: by one over twice the responses.
    const FEWEST_RESPONSES: usize = 512;
    responses >= FEWEST_RESPONSES && responses > taps && Precision::rough(taps) == Precision::Single
}

/// Visits the places of each entry on or above the diagonal of a square matrix and of its mirror
/// image, in tiles that stay cached.
fn each_mirror_pair(size: usize, mut visit: impl FnMut(usize, usize)) {
    const TILE: usize = 16;
    for first_row in (0..size).step_by(TILE) {
        for column in first_row..size {
            for row in first_row..(first_row + TILE).min(column + 1) {
                visit(column * size + row, row * size + column);
            }
        }
    }
}

/// `fftshift(fft(row))` of each row.
fn to_tones(rows: &mut [Complex64], tones: usize) {
    let forward = Planner::new().forward(tones);
    rows.par_chunks_exact_mut(tones).for_each_init(
        || (vec![Complex64::ZERO; tones], vec![Complex64::ZERO; forward.get_outofplace_scratch_len()]),
        |(bins, scratch), row| {
            forward.process_outofplace_with_scratch(row, bins, scratch);
            let (rising, negative) = bins.split_at(tones - tones / 2);
            row[..negative.len()].copy_from_slice(negative);
            row[negative.len()..].copy_from_slice(rising);
        },
    );
}

#[cfg(test)]
mod tests {
    use uwb_core::Silent;

    use super::*;

    #[test]
    fn a_mirrored_reference_has_the_entropy_and_the_counts_of_complex_responses() {
        const PAIRS: u64 = 6;
        for case in 0..10 {
            let mut rng = stream(11, case);
            let (taps, count) = (rng.random_range(129..260), rng.random_range(512..1500));
            let decay = taps as f64 / 10f64.powf(rng.random_range(-0.5..1.3));
            // From a smooth profile to one with few strong taps.
            let roughness = rng.random_range(0.0..3.0);
            let level = |tap: usize| (roughness * complex_normal(&mut rng).re - tap as f64 / decay).exp();
            let power = Vec::from_iter((0..taps).map(level));
            let widths = [3, taps / 3, taps / 3 + 1, taps];
            let figures = |covariance: ToneCovariance| {
                widths.map(|width| {
                    let spectrum = covariance.spectrum(width, Precision::Double, &Silent).unwrap();
                    [spectrum.entropy_nat(), spectrum.capturing(0.9) as f64]
                })
            };
            let mut gaps = [[0.0; 2]; 4];
            for seed in 0..PAIRS {
                let mirrored =
                    ToneCovariance::uncorrelated(&power, count, seed, Precision::Single, &Silent).unwrap();
                assert!(matches!(mirrored, ToneCovariance::Mirrored(_)));
                let rows = (0..(count - 1) * taps)
                    .map(|index| complex_normal(&mut rng) * power[index % taps].sqrt());
                let plain = ToneCovariance::of_deviations(rows.collect(), taps)
                    .formed(Precision::Double, &Silent)
                    .unwrap();
                let differences =
                    figures(mirrored).into_iter().flatten().zip(figures(plain).into_iter().flatten());
                gaps.as_flattened_mut()
                    .iter_mut()
                    .zip(differences)
                    .for_each(|(gap, (a, b))| *gap += (a - b) / PAIRS as f64);
            }
            // An entropy scatters by under 0.5/√N, and √2 times that if mirrored: this is three standard errors.
            let tolerance_nat = 3.0 * 0.5 * (3.0 / (count as u64 * PAIRS) as f64).sqrt();
            assert!(
                gaps.iter().all(|[entropy, count]| entropy.abs() < tolerance_nat && count.abs() <= 1.0),
                "{case}: {gaps:?}"
            );
        }
    }
}
