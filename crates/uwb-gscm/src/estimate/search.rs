//! Small numerical tools.

/// A compass search from `start`, with first steps of `steps`, down to a thousandth of them.
/// A cost of NaN or infinity marks a point as out of bounds.
pub(super) fn minimize(start: &[f64], steps: &[f64], cost: impl Fn(&[f64]) -> f64) -> (Vec<f64>, f64) {
    const MAX_SWEEPS: usize = 1000;
    let (mut point, mut lowest, mut scale) = (start.to_vec(), cost(start), 1.0);
    for _ in 0..MAX_SWEEPS {
        let before = lowest;
        for (axis, step) in steps.iter().enumerate() {
            for sign in [scale, -scale] {
                let kept = point[axis];
                point[axis] += sign * step;
                match cost(&point) {
                    lower if lower < lowest => lowest = lower,
                    _ => point[axis] = kept,
                }
            }
        }
        if lowest.total_cmp(&before).is_eq() {
            scale *= 0.5;
        }
        if scale < 1e-3 {
            break;
        }
    }
    (point, lowest)
}

/// NaN for no values.
pub(super) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The least and the greatest.
pub(super) fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
}

/// The factor on `shape` that comes closest to `values`, and the squared error that is left.
pub(super) fn scale_to(values: &[f64], shape: impl Iterator<Item = f64>) -> (f64, f64) {
    let [mut cross, mut own, mut total] = [0.0, f64::MIN_POSITIVE, 0.0];
    for (value, shape) in values.iter().zip(shape) {
        [cross, own, total] = [cross + value * shape, own + shape * shape, total + value * value];
    }
    (cross / own, (total - cross / own * cross).max(0.0))
}
