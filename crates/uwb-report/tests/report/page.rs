//! The page as text. `.ci/pages/check.py` opens it in a browser.

use uwb_report::Report;
use uwb_toolkit::analysis::Section;
use uwb_toolkit::campaign::Campaign;
use uwb_toolkit::core::Silent;
use uwb_toolkit::io::Label;

use crate::support::{analysis, options, simulated};

/// The values of an attribute, wherever it stands.
fn values_of<'a>(page: &'a str, attribute: &str) -> Vec<&'a str> {
    page.split(&format!(" {attribute}=\"")).skip(1).map(|rest| rest.split('"').next().unwrap()).collect()
}

#[test]
fn the_contents_lead_to_every_section_in_order() {
    let page = Report::of_analysis(&analysis(&[Section::Delay, Section::Capacity])).html();
    let (contents, rest) = page.split_once("<nav").unwrap().1.split_once("</nav>").unwrap();
    let targets = Vec::from_iter(values_of(contents, "href").into_iter().map(|link| &link[1..]));
    assert_eq!(targets, values_of(rest, "id"));
    assert!(targets.len() == rest.matches("<h2>").count() && contents.contains(">The responses<"));
}

#[test]
fn a_notebook_gets_the_further_pages_in_one_frame_and_labels_stay_text() {
    let mut measurement = simulated("office-los", 3.0, 20);
    let name = |response: usize| if response < 10 { "\"><script>$x$" } else { "a\u{1}&b" }.to_owned();
    measurement.labels.insert("room", Label::Text((0..20).map(name).collect()));
    let campaign = Campaign::by_label(&measurement, "room", &options(&[Section::Delay]), &Silent).unwrap();
    let report = Report::of_campaign(&campaign);
    let cell = report.notebook_html();
    assert!(cell.starts_with("<iframe") && cell.matches('<').count() == 2);

    let page = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")]
        .into_iter()
        .fold(values_of(&cell, "srcdoc")[0].to_owned(), |text, (entity, plain)| text.replace(entity, plain));
    assert_eq!((page.matches("<details>").count(), page.matches("<h1>").count()), (2, 3));
    let ids = values_of(&page, "id");
    let is_within = |link: &&str| match link.strip_prefix('#') {
        Some(id) => ids.iter().filter(|&&one| one == id).count() == 1,
        None => link.starts_with("data:") || *link == "about:srcdoc",
    };
    assert!(values_of(&page, "href").iter().all(is_within) && !page.contains("<script"));

    let (_, drawing) = report.files().into_iter().find(|file| file.0 == "overlay-profiles.svg").unwrap();
    let drawing = String::from_utf8(drawing).unwrap();
    assert!(drawing.contains("&quot;&gt;&lt;script&gt;$x$<") && drawing.contains(">a &amp;b<"));
}

#[test]
fn the_same_results_give_the_same_bytes() {
    let analysis = analysis(&[Section::Delay]);
    assert!(Report::of_analysis(&analysis).files() == Report::of_analysis(&analysis).files());
}
