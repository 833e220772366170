//! The eigenvalues of a real symmetric tridiagonal matrix, by the QR algorithm without square
//! roots of Pal, Walker and Kahan, with Wilkinson's shift.

/// Convergence is cubic and takes about two sweeps; a matrix that needs this many holds NaN.
const MOST_SWEEPS_PER_VALUE: usize = 30;
/// A squared pivot under this counts as zero, before its powers underflow.
const LEAST_SQUARE: f64 = 1e-180;

/// A matrix whose largest entries lie near 1.
pub(super) struct Tridiagonal {
    pub(super) diagonal: Vec<f64>,
    /// The square of the entry before each one on the diagonal; the first is 0.
    pub(super) squares_before: Vec<f64>,
}

impl Tridiagonal {
    /// In no order, and to within `rounding` times the largest entry.
    pub(super) fn eigenvalues(mut self, rounding: f64) -> Option<Vec<f64>> {
        let largest = self.diagonal.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let negligible = (0.5 * rounding * largest).powi(2);
        let mut sweeps = 0..MOST_SWEEPS_PER_VALUE * self.diagonal.len();
        for last in (1..self.diagonal.len()).rev() {
            loop {
                let first = self.squares_before[..=last].iter().rposition(|&square| square <= negligible)?;
                if first == last {
                    break;
                }
                sweeps.next()?;
                sweep(&mut self.diagonal[first..=last], &mut self.squares_before[first..=last]);
            }
        }
        Some(self.diagonal)
    }
}

/// One shifted QR step on a block of at least two rows. Cosines and sines are kept as squares.
fn sweep(diagonal: &mut [f64], squares_before: &mut [f64]) {
    let last = diagonal.len() - 1;
    let half_gap = 0.5 * (diagonal[last - 1] - diagonal[last]);
    let root = (half_gap * half_gap + squares_before[last]).sqrt();
    let shift = diagonal[last] - squares_before[last] / (half_gap + root.copysign(half_gap));

    let mut shifted = diagonal[0] - shift;
    let mut pivot = shifted * shifted;
    let (mut cosine, mut sine) = (1.0, 0.0);
    for row in 1..=last {
        let coupling = squares_before[row];
        let radius = pivot + coupling;
        squares_before[row - 1] = sine * radius;
        // The two divisions do not wait for each other, which halves the time of a step.
        let numerator = pivot * (diagonal[row] - shift) - coupling * shifted;
        let next_pivot =
            if pivot > LEAST_SQUARE { numerator * numerator / (radius * pivot) } else { cosine * coupling };
        let inverse = radius.recip();
        (cosine, sine) = (pivot * inverse, coupling * inverse);
        let next_shifted = numerator * inverse;
        diagonal[row - 1] = shifted + (diagonal[row] - next_shifted);
        (shifted, pivot) = (next_shifted, next_pivot);
    }
    squares_before[last] = sine * pivot;
    diagonal[last] = shift + shifted;
}
