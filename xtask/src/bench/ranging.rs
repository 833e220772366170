//! First paths in frames of a DW1000's size.

use anyhow::bail;
use uwb_toolkit::core::{Ensemble, Silent};
use uwb_toolkit::io::{self, ReadOptions};
use uwb_toolkit::ranging::{Estimator, Receiver, ReceiverOptions};

use super::Bench;

const FRAMES: usize = 100_000;
/// Distinct frames, which NumPy is timed on and which are repeated for us.
const DISTINCT: usize = 1000;

pub(super) fn run(bench: &mut Bench) -> anyhow::Result<()> {
    let numpy_s = bench.python_number(&format!(
        "import ranging as r, numpy as np; cir = r.frames({DISTINCT}); \
         np.savez('frames.npz', cir=cir, delay_s=np.arange(r.TAPS) * 1e-9); print(r.frame_seconds(cir) * {FRAMES})"
    ))?;
    let distinct = io::read(&[bench.path("frames.npz")], &ReadOptions::default(), &Silent)?.ensemble;
    let Ensemble::ImpulseResponses(cir) =
        distinct.select(&Vec::from_iter((0..FRAMES).map(|frame| frame % DISTINCT)))?
    else {
        bail!("the frames were read as sweeps");
    };
    let jobs = [
        ("first paths and features of 100,000 frames of 1016 taps", &[Estimator::DEFAULT][..], Some(20.0)),
        ("the same with all four estimators", Estimator::ALL, None),
    ];
    for (job, estimators, target) in jobs {
        let mut options = ReceiverOptions::default();
        options.estimators = estimators.to_vec();
        let ours_s =
            bench.seconds(|| Ok(Receiver::new(&cir, &options)?.arrivals(cir.responses(), &Silent)?))?;
        bench.ratio(job, ours_s, "NumPy, 16-fold interpolation, from 1000 frames", numpy_s, target);
    }
    Ok(())
}
