//! Campaign manifests, `uwb pathloss` and `uwb plan`.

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

    assert!(scratch.text("out/report.html").contains("&lt;script&gt;"));
    assert!(scratch.text("out/areas.csv").contains("'=1+1"));
    for entry in std::fs::read_dir(scratch.path("out")).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        match path.extension().unwrap().to_str().unwrap() {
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
