//! Householder's reduction of a Hermitian matrix to a real tridiagonal one of the same eigenvalues.
//!
//! This step is most of the time of a study. Keeping real and imaginary parts apart needs no
//! shuffles, which makes it over twice as fast as faer's, against which it is tested.

use faer::MatRef;
use pulp::{Arch, Simd, WithSimd};
use uwb_core::Complex64;

/// A complex vector as its real and its imaginary parts.
#[derive(Clone)]
struct Planes([Vec<f64>; 2]);

impl Planes {
    fn zeros(length: usize) -> Self {
        Self([vec![0.0; length], vec![0.0; length]])
    }

    fn at(&self, index: usize) -> Complex64 {
        Complex64::new(self.0[0][index], self.0[1][index])
    }

    fn set(&mut self, index: usize, value: Complex64) {
        (self.0[0][index], self.0[1][index]) = (value.re, value.im);
    }
}

/// The vectors of one step: `A −= v wᴴ + w vᴴ` is still to be applied, and `p = A u` is wanted.
struct Step {
    v: Planes,
    w: Planes,
    u: Planes,
    p: Planes,
}

struct Reduction {
    /// The entries above the diagonal, column by column.
    columns: Vec<Planes>,
    diagonal: Vec<f64>,
}

/// The diagonal and the off-diagonal of `scale · matrix`, whose entries should be near 1.
pub(crate) fn reduce(arch: Arch, matrix: MatRef<'_, Complex64>, scale: f64) -> (Vec<f64>, Vec<f64>) {
    let column = |j: usize| {
        let part =
            |of: fn(&Complex64) -> f64| matrix.col(j).iter().take(j).map(|value| scale * of(value)).collect();
        Planes([part(|value| value.re), part(|value| value.im)])
    };
    let size = matrix.nrows();
    arch.dispatch(Reduction {
        columns: (0..size).map(column).collect(),
        diagonal: (0..size).map(|j| scale * matrix[(j, j)].re).collect(),
    })
}

impl WithSimd for Reduction {
    type Output = (Vec<f64>, Vec<f64>);

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> Self::Output {
        let zeros = Planes::zeros(self.diagonal.len());
        let mut step = Step { v: zeros.clone(), w: zeros.clone(), u: zeros.clone(), p: zeros };
        let mut off_diagonal = vec![0.0; self.diagonal.len()];
        for last in (0..self.diagonal.len()).rev() {
            self.sweep(simd, last, &mut step);
            if last > 0 {
                off_diagonal[last - 1] = reflector(&self.columns[last], &mut step.u);
            }
            step.p.0.iter_mut().for_each(|part| part.fill(0.0));
            for column in 0..last {
                self.sweep(simd, column, &mut step);
            }
            let half = 0.5 * (0..last).map(|i| (step.u.at(i).conj() * step.p.at(i)).re).sum::<f64>();
            (0..last).for_each(|i| step.w.set(i, step.p.at(i) - half * step.u.at(i)));
            std::mem::swap(&mut step.v, &mut step.u);
        }
        (self.diagonal, off_diagonal)
    }
}

impl Reduction {
    /// Applies the pending update to column `j` and adds its share of `A u`, in one pass over memory.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, j: usize, step: &mut Step) {
        self.diagonal[j] -= 2.0 * (step.v.at(j) * step.w.at(j).conj()).re;
        let vectorised = j - S::as_simd_f64s(&self.columns[j].0[0]).1.len();
        let total = sweep_rows(simd, &mut self.columns[j], 0..vectorised, j, step)
            + sweep_rows(pulp::Scalar::new(), &mut self.columns[j], vectorised..j, j, step);
        step.p.set(j, step.p.at(j) + total + self.diagonal[j] * step.u.at(j));
    }
}

/// Returns those rows' part of `Σ a* u`.
#[inline(always)]
fn sweep_rows<S: Simd>(
    simd: S,
    column: &mut Planes,
    rows: std::ops::Range<usize>,
    j: usize,
    step: &mut Step,
) -> Complex64 {
    macro_rules! lanes {
        ($planes:expr) => {{
            let [re, im] = &$planes.0;
            S::as_simd_f64s(&re[rows.clone()]).0.iter().zip(S::as_simd_f64s(&im[rows.clone()]).0)
        }};
        (mut $planes:expr) => {{
            let [re, im] = &mut $planes.0;
            S::as_mut_simd_f64s(&mut re[rows.clone()])
                .0
                .iter_mut()
                .zip(S::as_mut_simd_f64s(&mut im[rows.clone()]).0)
        }};
    }
    let (vj, wj, uj) = (step.v.at(j), step.w.at(j), step.u.at(j));
    let (vj_re, vj_im, wj_re, wj_im) =
        (simd.splat_f64s(vj.re), simd.splat_f64s(vj.im), simd.splat_f64s(wj.re), simd.splat_f64s(wj.im));
    let (uj_re, uj_im) = (simd.splat_f64s(uj.re), simd.splat_f64s(uj.im));
    let mut sums = [simd.splat_f64s(0.0); 4];
    let entries = lanes!(mut column)
        .zip(lanes!(mut step.p))
        .zip(lanes!(step.v).zip(lanes!(step.w)).zip(lanes!(step.u)));
    for (((a_re, a_im), (p_re, p_im)), (((&v_re, &v_im), (&w_re, &w_im)), (&u_re, &u_im))) in entries {
        let by_v = simd.negate_mul_add_e_f64s(v_im, wj_im, simd.negate_mul_add_e_f64s(v_re, wj_re, *a_re));
        let re = simd.negate_mul_add_e_f64s(w_im, vj_im, simd.negate_mul_add_e_f64s(w_re, vj_re, by_v));
        let by_v = simd.mul_add_e_f64s(v_re, wj_im, simd.negate_mul_add_e_f64s(v_im, wj_re, *a_im));
        let im = simd.mul_add_e_f64s(w_re, vj_im, simd.negate_mul_add_e_f64s(w_im, vj_re, by_v));
        (*a_re, *a_im) = (re, im);
        *p_re = simd.negate_mul_add_e_f64s(im, uj_im, simd.mul_add_e_f64s(re, uj_re, *p_re));
        *p_im = simd.mul_add_e_f64s(im, uj_re, simd.mul_add_e_f64s(re, uj_im, *p_im));
        sums = [
            simd.mul_add_e_f64s(re, u_re, sums[0]),
            simd.mul_add_e_f64s(im, u_im, sums[1]),
            simd.mul_add_e_f64s(re, u_im, sums[2]),
            simd.mul_add_e_f64s(im, u_re, sums[3]),
        ];
    }
    Complex64::new(
        simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1])),
        simd.reduce_sum_f64s(simd.sub_f64s(sums[2], sums[3])),
    )
}

/// Sets `u`, with `|u|² = 2`, so that `I − u uᴴ` leaves of `column` only its last entry. Returns
/// the column's norm.
fn reflector(column: &Planes, u: &mut Planes) -> f64 {
    let length = column.0[0].len();
    let norm = (0..length).map(|i| column.at(i).norm_sqr()).sum::<f64>().sqrt();
    let pivot = column.at(length - 1);
    // A column this small is rounding, and needs no reflection.
    let scale = if norm > 1e-140 { (norm * (norm + pivot.norm())).sqrt().recip() } else { 0.0 };
    (0..length).for_each(|i| u.set(i, column.at(i) * scale));
    u.set(length - 1, (pivot + Complex64::from_polar(norm, pivot.arg())) * scale);
    norm
}

#[cfg(test)]
mod tests {
    use faer::{Mat, Side};
    use uwb_core::random::{complex_normal, stream};

    use super::*;
    use crate::covariance::outer_product;

    #[test]
    fn vector_and_scalar_reductions_keep_faers_eigenvalues() {
        for (size, rank) in [(1, 1), (2, 5), (3, 1), (37, 50), (64, 9)] {
            let mut rng = stream(1, 0);
            let matrix = outer_product(
                Mat::from_fn(size, rank, |row, _| complex_normal(&mut rng) * f64::from(row != 5)).as_ref(),
            );
            let expected = matrix.self_adjoint_eigenvalues(Side::Lower).unwrap();
            for arch in [Arch::new(), Arch::Scalar] {
                let (diagonal, off) = reduce(arch, matrix.as_ref(), 1.0);
                let banded = Mat::from_fn(size, size, |i, j| {
                    Complex64::from(if i == j {
                        diagonal[i]
                    } else {
                        off[i.min(j)] * f64::from(i.abs_diff(j) == 1)
                    })
                });
                let got = banded.self_adjoint_eigenvalues(Side::Lower).unwrap();
                // Both reductions are backward stable.
                assert!(
                    got.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-13 * expected[size - 1]),
                    "{size}, {arch:?}"
                );
            }
        }
    }
}
