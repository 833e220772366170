use uwb_toolkit::model::{Domain, Model, Simulation};

use crate::{options, preset};

const BODY_AREA: &str = include_str!("../../../../fixtures/standards/body-area.toml");

#[test]
fn every_model_reads_back_as_itself() {
    let odd = preset("3a-cm1").named("a \"name\"\n[x]", "back\\slash ''' µ");
    for model in Model::presets().map(|(model, _)| model).chain([odd, Model::from_toml(BODY_AREA).unwrap()]) {
        let again = Model::from_toml(&model.to_toml()).unwrap();
        assert_eq!(format!("{again:?}"), format!("{model:?}"));
    }
}

#[test]
fn an_untidy_file_reads_the_same() {
    let text = preset("office-NLOS").to_toml();
    let untidy = format!("\u{feff}{}", text.replace('\n', "  \r\n").replace("= 10.0", "=10"));
    assert_eq!(Model::from_toml(&untidy).unwrap().to_toml(), text);
}

#[track_caller]
fn assert_blames(text: &str, old: &str, new: &str, phrase: &str) {
    let line = 1 + text.lines().position(|line| line.contains(old)).unwrap();
    let error = Model::from_toml(&text.replacen(old, new, 1)).unwrap_err();
    assert_eq!(error.line(), Some(line), "{error}");
    assert!(error.to_string().contains(phrase), "{error}");
}

#[test]
fn a_mistake_names_its_line() {
    let text = preset("4a-cm3").to_toml();
    assert_blames(&text, "ray_decay_s =", "ray_decy_s =", "unknown key `ray_decy_s`");
    assert_blames(&text, "log_m_mean =", "m_mean =", "m_mean, available keys: log_m_mean");
    assert_blames(&text, "description", "descripton", "unknown key");
    assert_blames(&text, "6.4e-9", "6.4", "6.4 ns is 6.4e-9");
    assert_blames(&text, "6.4e-9", "nan", "ray_decay_s must be");
    assert_blames(&text, "6.4e-9", "\"6.4ns\"", "expected f64");
    assert_blames(&text, "0.0184", "1.2", "probability must be from 0 to 1");
    assert_blames(&text, "shadowing_db = 1.9", "shadowing_db = -1", "shadowing_db must be");
    assert_blames(&text, "[3e9, 6e9]", "[6e9, 3e9]", "above the lower");
    assert_blames(&text, "\"uniform\"", "\"random\"", "`uniform` or `signed`");
    assert_blames(&text, "\"ieee-802154a\"", "\"ieee\"", "saleh-valenzuela");
    assert_blames(&text, "format_version = 1", "format_version = 2", "this release reads 1");
    assert_blames(&text, "mean_clusters =", "mean_clusters", "=");
    assert_blames(BODY_AREA, "[4.0, 4.0]", "[4.0, -4.0]", "deviation_db must be");
}

#[test]
fn a_rate_in_the_wrong_unit_is_warned_of() {
    let model = Model::from_toml(&preset("3a-cm1").to_toml().replace("2.5e9", "2.5")).unwrap();
    let simulation = Simulation::new(&model, &options(|o| o.domain = Some(Domain::Rays))).unwrap();
    assert_eq!(crate::simulation::warning_codes(&simulation), ["slow_rate"]);
}
