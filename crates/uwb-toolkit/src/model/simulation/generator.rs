//! Realisations one at a time, for a simulator that has its own loop.

use std::fmt;

use uwb_core::{Error, Note};

use super::run::Totals;
use super::worker::{Draw, Worker};
use super::{Realization, Simulation};

/// The plans and buffers of one thread, so that a single realisation costs no more than its share of a run.
///
/// ```
/// use uwb_toolkit::model::{Model, Options, Realization, Simulation};
///
/// let simulation = Simulation::new(&Model::load("4a-cm1")?, &Options::default().with_points(64))?;
/// let mut generator = simulation.generator()?;
/// let Realization::Responses(sweep) = generator.draw(7)? else { unreachable!() };
/// assert_eq!(sweep, simulation.ensemble(0..8)?.responses().row(7));
/// # Ok::<(), uwb_toolkit::Error>(())
/// ```
pub struct Generator<'a> {
    simulation: &'a Simulation,
    worker: Worker<'a>,
    draw: Draw,
}

impl Simulation {
    /// Draws on the caller's thread.
    ///
    /// # Errors
    /// As [`Simulation::new`], which has made the same plans once.
    pub fn generator(&self) -> Result<Generator<'_>, Error> {
        Ok(Generator { simulation: self, worker: Worker::new(self)?, draw: Draw::default() })
    }
}

impl Generator<'_> {
    /// Realisation `index`, as any run gives it.
    ///
    /// # Errors
    /// Fails for a realisation that cannot be normalised.
    pub fn draw(&mut self, index: u64) -> Result<Realization<'_>, Error> {
        self.worker.realize(index, &mut self.draw)?;
        Ok(self.simulation.realization(&self.draw))
    }

    /// What is doubtful about the last realisation, beside [`Simulation::warnings`].
    pub fn warning(&self) -> Option<Note> {
        let mut totals = Totals::default();
        totals.add(&self.draw);
        self.simulation.window_warning(&totals, 1)
    }
}

impl fmt::Debug for Generator<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Generator").field("simulation", self.simulation).finish_non_exhaustive()
    }
}
