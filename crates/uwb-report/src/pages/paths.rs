//! The page of `uwb extract paths`.

use uwb_toolkit::core::quantile;
use uwb_toolkit::extract::paths::Paths;
use uwb_toolkit::physics::sage::{Estimate, Shape};

use crate::Report;
use crate::figure::{Figure, Mark, db};
use crate::page::Section;
use crate::table::Table;
use crate::words::seconds;

/// How far under the peak the figure reaches.
const RANGE_DB: f64 = 80.0;

impl Report {
    /// The paths of each response, and how well they rebuild the first.
    pub fn of_paths(paths: &Paths) -> Self {
        let shape = if paths.options.shape == Shape::Dirac { "Dirac" } else { "Dispersive" };
        let count = paths.responses.len();
        let rows = paths.responses.iter().enumerate().map(|(index, response)| {
            vec![index.into(), response.paths.len().into(), (100.0 * response.explained_energy).into()]
        });
        let header = ["Response", "Paths", "Explained energy (%)"];
        let responses = Table::new("responses", "Each response, counted from 0.", &header, rows);
        let section = Section::new("Paths").figure(rebuilt(paths)).data(all_paths(paths));
        Self {
            parts: Vec::new(),
            title: "Propagation paths".to_owned(),
            subject: format!(
                "{shape} paths of {count} {}",
                if count == 1 { "response" } else { "responses" }
            ),
            findings: findings(&paths.responses),
            sections: vec![if count <= 40 { section.table(responses) } else { section.data(responses) }],
            warnings: paths.warnings.clone(),
            steps: paths.steps.clone(),
        }
    }
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    (!values.is_empty()).then(|| quantile(&values, 0.5))
}

fn findings(responses: &[Estimate]) -> Vec<String> {
    let count = median(responses.iter().map(|response| response.paths.len() as f64));
    let least = responses.iter().map(|response| response.explained_energy).fold(1.0, f64::min);
    let decays = responses.iter().flat_map(|response| &response.paths).map(|path| path.decay_s);
    let findings = [
        count.map(|count| format!("The median number of paths is {count}.")),
        Some(format!("They explain {:.2}% or more of each response's energy.", 100.0 * least)),
        median(decays.filter(|&decay_s| decay_s > 0.0))
            .map(|decay_s| format!("Among the paths that decay, the median decay is {}.", seconds(decay_s))),
    ];
    findings.into_iter().flatten().collect()
}

fn rebuilt(paths: &Paths) -> Figure {
    let (delay_s, rows) = (paths.first_response.delay_s(), paths.first_response.responses());
    let peak = rows.row(0).iter().map(|tap| tap.norm_sqr()).fold(f64::MIN_POSITIVE, f64::max);
    let level = |row: usize| {
        let levels = rows.row(row).iter().map(move |tap| db(tap.norm_sqr() / peak).max(-RANGE_DB));
        delay_s.iter().map(|delay_s| delay_s * 1e9).zip(levels)
    };
    let caption = "The first response, the sum of its paths, and their difference, under a Hann window.";
    Figure::new("rebuilt", caption, "Delay (ns)", "Power over the peak (dB)")
        .with(Mark::Line, "Measured", level(0))
        .with(Mark::Dashed, "Rebuilt", level(1))
        .with(Mark::Dots, "Residual", level(2))
        .with_y_range(-RANGE_DB, 5.0)
}

fn all_paths(paths: &Paths) -> Table {
    let rows = paths.responses.iter().enumerate().flat_map(|(index, response)| {
        response.paths.iter().map(move |path| {
            vec![
                index.into(),
                path.delay_s.into(),
                path.gain.re.into(),
                path.gain.im.into(),
                path.decay_s.into(),
            ]
        })
    });
    Table::new("paths", "", &["response", "delay_s", "gain_re", "gain_im", "decay_s"], rows)
}
