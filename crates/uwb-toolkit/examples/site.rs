//! From sweeps to new channels. Run it from the top of the repository.

use uwb_toolkit::core::Silent;
use uwb_toolkit::extract::statistical::room;
use uwb_toolkit::model::{Options, Simulation};
use uwb_toolkit::{Error, Measurement};

fn main() -> Result<(), Error> {
    let sweeps = Measurement::read(&["fixtures/area.npz".into()], &Default::default(), &Silent)?;
    let site = room(&sweeps, &Default::default(), &Silent)?;
    let channels = Simulation::new(&site.model, &Options::default().with_seed(5))?.ensemble(0..1000)?;
    println!("{:?}; {}", site.comparison.verdict, channels.describe_axis());
    Ok(())
}
