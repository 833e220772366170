//! Campaign manifests, `uwb pathloss` and `uwb plan`.

use std::f64::consts::SQRT_2;

use uwb_toolkit::core::random::{complex_normal, stream};

use crate::support::{Scratch, number, touchstone, warns};

/// Amplitudes that fall as 1/d are a path-loss exponent of 2.
fn free_space(scratch: &Scratch) {
    for distance in [2.0, 4.0, 8.0] {
        let paths = [(10e-9, 0.01 / distance), (20e-9, 0.01 / distance)];
        scratch.write(&format!("site/{distance}m.s1p"), touchstone(&paths));
    }
}

#[test]
fn path_loss_comes_from_a_table_or_from_files_named_by_distance() {
    let scratch = Scratch::new();
    free_space(&scratch);
    scratch.write("losses.csv", "Distance (cm);PL(d)\n100;40,0\n1000;60,0\n10000;80,0\n");
    for input in ["site", "losses.csv"] {
        let exponent = &scratch.json(&format!("pathloss {input}"))["exponent"]["value"];
        assert!((number(exponent) - 2.0).abs() < 1e-9, "{input}");
    }
    scratch.write("alone.csv", "distance\n1\n2\n3\n");
    scratch.fail("pathloss alone.csv", 1, &["alone.csv", "--column"]);
    scratch.write("zero.csv", "distance,loss\n1,40\n0,60\n3,50\n");
    scratch.fail("pathloss zero.csv", 1, &["zero.csv:3", "positive"]);
}

/// The number of links, the exponent and the loss at 1 m of a table.
fn law(table: &str, options: &str) -> (usize, f64, f64) {
    let scratch = Scratch::new();
    scratch.write("a.csv", table);
    let results = scratch.json(&format!("pathloss a.csv {options}"));
    let rounded = |key: &str| (number(&results[key]["value"]) * 1e3).round() / 1e3;
    (results["links"].as_array().unwrap().len(), rounded("exponent"), rounded("loss_at_1m_db"))
}

#[test]
fn distances_and_levels_are_read_in_their_own_units() {
    for (title, metres) in [
        ("d (in)", 0.0254),
        ("distance_inches", 0.0254),
        ("Distance [yd]", 0.9144),
        ("distance in centimeters", 0.01),
        ("range (kilometers)", 1e3),
        ("distkm", 1e3),
        ("distanceCm", 0.01),
    ] {
        let table =
            format!("{title},loss (dB)\n{},40\n{},60\n{},80\n", 1.0 / metres, 10.0 / metres, 100.0 / metres);
        assert_eq!(law(&table, ""), (3, 2.0, 40.0), "{title}");
    }
    for (table, options) in [
        ("distance,loss\n100 cm,40 dB\n10 m,60 dB\n0.1 km,80 dB\n", ""),
        ("distance (m),received power (W)\n1,1e-7\n10,1e-9\n100,1e-11\n", ""),
        ("distance (m),gain\n1,1e-2\n10,1e-3\n100,1e-4\n", "--values amplitude"),
        ("distance (m),Tx power (dBm),Rx power (dBm)\n1,0,-40\n10,10,-50\n100,20,-60\n", ""),
        ("distance (m),loss (dB)\n1,40\n10,60\n100,80\n111,180\n", ""),
        ("distance (paces),loss (dB)\n1,40\n10,60\n100,80\n", "--distance-unit m"),
    ] {
        assert_eq!(law(table, options), (3, 2.0, 40.0), "{table}");
    }
    let scratch = Scratch::new();
    scratch.write("a.csv", "distance (paces),loss (dB)\n1,40\n10,60\n100,80\n");
    scratch.fail("pathloss a.csv", 1, &["\"paces\"", "--distance-unit"]);
    scratch.fail("pathloss a.csv --distance-unit m --axis 1", 1, &["--axis does not apply"]);
}

/// With 3 dB of shadowing for each link and 0.5 dB for each repeat, or for each row a link of its own.
#[test]
fn repeats_of_a_link_are_told_from_links_at_one_distance() {
    const DRAWS: u64 = 20;
    for seed in 0..DRAWS {
        let mut rng = stream(13, seed);
        let mut normal = |deviation: f64| deviation * SQRT_2 * complex_normal(&mut rng).re;
        let distances = 8 + seed as usize;
        let each = 3 + 2 * (seed as usize % 7);
        let mut tables = [String::from("distance (m),loss (dB)\n"), String::from("distance (m),loss (dB)\n")];
        for distance in 1..=distances {
            let mean_db = 40.0 + 20.0 * (distance as f64).log10();
            let shadowing_db = normal(3.0);
            for _ in 0..each {
                tables[0] += &format!("{distance},{}\n", mean_db + shadowing_db + normal(0.5));
                tables[1] += &format!("{distance},{}\n", mean_db + normal(3.0));
            }
        }
        assert_eq!(tables.map(|table| law(&table, "").0), [distances, distances * each], "seed {seed}");
    }
}

#[test]
fn a_manifest_gives_results_for_each_area_and_across_them_and_its_names_stay_text() {
    let scratch = Scratch::new();
    free_space(&scratch);
    let area = |name: &str, distance: u32, los: bool| {
        format!(
            "[[area]]\nname = '{name}'\nfiles = ['{distance}m.s1p']\ndistance_m = {distance}\nlos = {los}\n"
        )
    };
    let areas = [area("<script>a()</script>", 2, true), area("=1+1", 4, true), area("hall", 8, false)];
    scratch.write("site/all.toml", areas.concat());
    let results = scratch.json("analyze site/all.toml --only delay -o out");
    let counts = [0, 1, 2].map(|group| number(&results["groups"][group]["areas"]));
    assert_eq!(counts, [3.0, 2.0, 1.0]);
    assert!((number(&results["groups"][0]["path_loss"]["exponent"]["value"]) - 2.0).abs() < 1e-9);

    // Two paths of amplitude 0.01/8.
    assert!((number(&results["areas"][2]["loss_db"]) - 55.0515).abs() < 1e-3);
    let overlay = scratch.text("out/overlay-profiles.csv");
    assert!(overlay.contains("\nLOS,") && overlay.contains("\nNLOS,"));
    assert_eq!(scratch.text("out/delay-spread-against-loss.csv").lines().count(), 1 + 3);

    assert!(scratch.text("out/report.html").contains("&lt;script&gt;"));
    assert!(scratch.text("out/areas.csv").contains("'=1+1"));
    for entry in std::fs::read_dir(scratch.path("out")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        match path.extension().unwrap_or_default().to_str().unwrap() {
            "html" | "svg" => assert!(!text.contains("<script"), "{path:?}"),
            "csv" => assert!(!text.split([',', '\n']).any(|cell| cell.starts_with('=')), "{path:?}"),
            _ => {}
        }
    }

    scratch.write("site/typo.toml", areas[2].replace("distance_m", "distance"));
    scratch.fail("analyze site/typo.toml", 1, &["typo.toml:4", "distance_m"]);
}

#[test]
fn a_plan_is_told_what_it_misses() {
    let line = "plan --band 2GHz:5GHz --points 301 --per-area 50 --spacing 7cm --excess-delay 200ns";
    let results = Scratch::new().json(line);
    // Half a wavelength at 2 GHz is 7.5 cm, and steps of 10 MHz alias after 100 ns.
    let missed = ["positions", "spacing", "delay_range"].map(|code| warns(&results, code));
    assert_eq!(missed, [false, true, true]);
}
