//! The root of a falling function, by argmin's Brent solver.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentRoot;

/// Callers solve for a logarithm, so this is a relative error. A likelihood is off by its square.
const TOLERANCE: f64 = 2e-9;
const MAX_STEPS: u64 = 200;

/// A function's value and slope at one point, and what else was computed on the way.
#[derive(Clone, Copy)]
pub(crate) struct Evaluation<T> {
    pub(crate) value: f64,
    pub(crate) slope: f64,
    pub(crate) extra: T,
}

/// An evaluation is a pass over the sample, so none is repeated.
struct Memo<T, F> {
    function: F,
    recent: [Option<(f64, Evaluation<T>)>; 4],
}

impl<T: Copy, F: FnMut(f64) -> Evaluation<T>> Memo<T, F> {
    fn at(&mut self, point: f64) -> Evaluation<T> {
        if let Some((_, known)) = self.recent.iter().flatten().find(|(known_at, _)| *known_at == point) {
            return *known;
        }
        let mut evaluation = (self.function)(point);
        // Brent's method stops at an exact zero, and Newton's step tells when it is near enough.
        if evaluation.value.abs() <= TOLERANCE * -evaluation.slope {
            evaluation.value = 0.0;
        }
        self.recent.rotate_right(1);
        self.recent[0] = Some((point, evaluation));
        evaluation
    }
}

struct Problem<'a, T, F>(&'a RefCell<Memo<T, F>>);

impl<T: Copy, F: FnMut(f64) -> Evaluation<T>> CostFunction for Problem<'_, T, F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, point: &f64) -> Result<f64, argmin::core::Error> {
        Ok(self.0.borrow_mut().at(*point).value)
    }
}

/// A point near `start` where `function` falls through zero; `None` if the search passes `floor`.
pub(crate) fn falling_root<T: Copy>(
    start: f64,
    floor: f64,
    function: impl FnMut(f64) -> Evaluation<T>,
) -> Option<(f64, Evaluation<T>)> {
    let mut memo = Memo { function, recent: [None; 4] };
    let (near, far) = bracket(&mut memo, start, floor)?;
    let memo = RefCell::new(memo);
    let solved = Executor::new(Problem(&memo), BrentRoot::new(near, far, TOLERANCE))
        .configure(|state| state.max_iters(MAX_STEPS))
        .run()
        .ok()?;
    let root = solved.state.param?;
    let evaluation = memo.borrow_mut().at(root);
    Some((root, evaluation))
}

/// As [`falling_root`], from a start that is all but right: Newton's step is taken on trust once it
/// is short. Returns the root, that last step, and the evaluation before it.
pub(crate) fn polished_root<T: Copy>(
    start: f64,
    floor: f64,
    mut function: impl FnMut(f64) -> Evaluation<T>,
) -> Option<(f64, f64, Evaluation<T>)> {
    /// The error after a step is about its square, and so within the tolerance.
    const TRUSTED_STEP: f64 = 3e-5;
    /// From further off, or after this many steps, the root has to be bracketed.
    const LONGEST_STEP: f64 = 0.02;
    const MOST_STEPS: usize = 3;
    let mut point = start;
    for _ in 0..MOST_STEPS {
        let evaluation = function(point);
        let step = evaluation.value / -evaluation.slope;
        point += step;
        if !(evaluation.slope < 0.0 && step.abs() <= LONGEST_STEP && point >= floor) {
            break;
        }
        if step.abs() <= TRUSTED_STEP {
            return Some((point, step, evaluation));
        }
    }
    falling_root(start, floor, function).map(|(root, evaluation)| (root, 0.0, evaluation))
}

/// Walks by slightly long Newton steps until the sign changes.
fn bracket<T: Copy, F: FnMut(f64) -> Evaluation<T>>(
    memo: &mut Memo<T, F>,
    start: f64,
    floor: f64,
) -> Option<(f64, f64)> {
    let (mut near, mut longest, mut overshoot) = (start, 0.25, 0.05);
    for _ in 0..MAX_STEPS {
        let Evaluation { value, slope, .. } = memo.at(near);
        if value == 0.0 {
            return Some((near, near));
        }
        let newton = if slope < 0.0 { (1.0 + overshoot) * value.abs() / -slope } else { f64::INFINITY };
        let far = (near + newton.min(longest).copysign(value)).max(floor);
        if value * memo.at(far).value <= 0.0 {
            return Some((near, far));
        }
        if far == floor || value.is_nan() {
            return None;
        }
        (near, longest, overshoot) = (far, 1.5 * longest, (3.0 * overshoot).min(1.0));
    }
    None
}
