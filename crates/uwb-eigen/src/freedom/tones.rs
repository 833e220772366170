//! The covariance across tones, of which every sub-band's is a principal block.

use std::f64::consts::TAU;

use faer::Mat;
use rand::RngExt;
use rayon::prelude::*;
use uwb_core::fft::Planner;
use uwb_core::random::{complex_normal, stream};
use uwb_core::{Complex64, Error, Responses};

use crate::covariance::{as_columns, deviations, eigenvalues, outer_product};
use crate::{Covariance, Spectrum};

pub(super) enum ToneCovariance {
    Matrix(Mat<Complex64>),
    /// `K = Σ x xᴴ` over these rows, which are no more than the tones.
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

impl ToneCovariance {
    /// `F K Fᴴ`, which takes fewer transforms than the responses themselves would.
    pub(super) fn of_taps(covariance: &Covariance) -> Self {
        let size = covariance.matrix.nrows();
        let mut half: Vec<Complex64> =
            covariance.matrix.col_iter().flat_map(|column| column.iter().copied()).collect();
        to_tones(&mut half, size);
        let mut whole: Vec<Complex64> =
            as_columns(&half, size).row_iter().flat_map(|row| row.iter().map(Complex64::conj)).collect();
        to_tones(&mut whole, size);
        Self::Matrix(as_columns(&whole, size).to_owned())
    }

    pub(super) fn of_few(responses: &Responses) -> Self {
        let mut values = Vec::new();
        deviations(responses.as_slice(), &responses.mean(), responses.count(), &mut values);
        to_tones(&mut values, responses.points());
        Self::Rows { values, tones: responses.points() }
    }

    /// The sample covariance of `count` responses with independent Gaussian taps of these powers.
    ///
    /// Bartlett's triangular factor has the same law as the responses would give, in no more
    /// rows than there are taps. Removing the mean costs one response.
    pub(super) fn uncorrelated(power: &[f64], count: usize, seed: u64) -> Self {
        let (tones, freedom) = (power.len(), count - 1);
        let amplitudes: Vec<f64> = power.iter().map(|power| power.sqrt()).collect();
        let mut values = vec![Complex64::ZERO; freedom.min(tones) * tones];
        values.par_chunks_exact_mut(tones).enumerate().for_each(|(index, row)| {
            let mut rng = stream(seed, index as u64);
            let diagonal =
                rand_distr::Gamma::new((freedom - index) as f64, 1.0).expect("the shape is at least 1");
            row[index] = (rng.sample(diagonal).sqrt() * amplitudes[index]).into();
            for (tap, amplitude) in row.iter_mut().zip(&amplitudes).skip(index + 1) {
                *tap = complex_normal(&mut rng) * amplitude;
            }
        });
        to_tones(&mut values, tones);
        if freedom < tones {
            Self::Rows { values, tones }
        } else {
            Self::Matrix(outer_product(as_columns(&values, tones)))
        }
    }

    /// The eigenvalues of the `width` tones in the middle, one for each tone.
    pub(super) fn spectrum(&self, width: usize) -> Result<Spectrum, Error> {
        let first = self.first_tone(width);
        let mut values = match self {
            Self::Matrix(matrix) => eigenvalues(matrix.submatrix(first, first, width, width), None)?,
            Self::Rows { values, tones } => {
                let block = as_columns(values, *tones).subrows(first, width);
                let smaller = if width <= block.ncols() { block } else { block.transpose() };
                eigenvalues(outer_product(smaller).as_ref(), None)?
            }
        };
        values.resize(width, 0.0);
        Ok(Spectrum::of_powers(values))
    }

    /// The taps that the `width` tones in the middle resolve.
    pub(super) fn taps(&self, width: usize) -> Taps {
        let first = self.first_tone(width);
        let inverse = Planner::new().inverse(width);
        // E[h(l) h*(l)] and E[h(l) h*(l + 1)].
        let (mut own, mut next) = (vec![Complex64::ZERO; width], vec![Complex64::ZERO; width]);
        match self {
            Self::Matrix(matrix) => {
                for column in 0..width {
                    let turn = Complex64::cis(-TAU * column as f64 / width as f64);
                    let (above, below) =
                        matrix.col_as_slice(first + column)[first..first + width].split_at(column);
                    for ((own, next), value) in own.iter_mut().zip(&mut next).zip(below.iter().chain(above)) {
                        *own += value;
                        *next += value * turn;
                    }
                }
                inverse.process(&mut own);
                inverse.process(&mut next);
            }
            Self::Rows { values, tones } => {
                for row in values.chunks_exact(*tones) {
                    let mut taps = row[first..first + width].to_vec();
                    inverse.process(&mut taps);
                    for tap in 0..width {
                        own[tap] += taps[tap].norm_sqr();
                        next[tap] += taps[tap] * taps[(tap + 1) % width].conj();
                    }
                }
            }
        }
        let scale = (width as f64).powi(-2);
        let power: Vec<f64> = own.iter().map(|sum| (sum.re * scale).max(0.0)).collect();
        let most: f64 = power.windows(2).map(|pair| pair[0].sqrt() * pair[1].sqrt()).sum();
        let found = scale * next[..width - 1].iter().map(|sum| sum.norm()).sum::<f64>();
        Taps { power, neighbour_correlation: if most > 0.0 { (found / most).min(1.0) } else { 0.0 } }
    }

    fn first_tone(&self, width: usize) -> usize {
        match self {
            Self::Matrix(matrix) => (matrix.nrows() - width) / 2,
            Self::Rows { tones, .. } => (tones - width) / 2,
        }
    }
}

/// `fftshift(fft(row))` of each row.
fn to_tones(rows: &mut [Complex64], tones: usize) {
    let forward = Planner::new().forward(tones);
    rows.par_chunks_exact_mut(tones).for_each_init(
        || vec![Complex64::ZERO; forward.get_inplace_scratch_len()],
        |scratch, row| {
            forward.process_with_scratch(row, scratch);
            row.rotate_right(tones / 2);
        },
    );
}
