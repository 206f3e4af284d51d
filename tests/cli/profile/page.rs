//! The page in a real browser.

use super::browser::Browser;
use super::{COPYBOOK, FLAGS, record, report, with_file};

const MARKUP: [&str; 4] = [
    "</script><script>document.title=1</script>",
    r#""><img src=x onerror="document.title=2">"#,
    "</td></table><!-- &amp; &lt;b&gt;",
    "'><link rel=stylesheet href=x.css>",
];
const OPEN: &str = "article:not([hidden])";

#[test]
#[ignore = "needs chromium"]
fn the_page_shows_markup_as_text_and_follows_the_mouse_and_the_keys() {
    let names = MARKUP.map(|it| &it[..it.len().min(40)]);
    let mut records = names
        .map(|name| record('C', name, [0x00, 0x25, 0x0C], "4242"))
        .to_vec();
    records.push(record('B', names[1], [0x12, 0xAB, 0x0C], "1020"));
    records.push(record('<', names[0], [0x00, 0x25, 0x0C], "<hr>"));
    let scratch = with_file(COPYBOOK, &records);
    let file = "<i>&amp;.dat";
    scratch.write(file, scratch.read("file"));
    report(
        &scratch,
        &format!("{file} {FLAGS} -o page.html"),
        0,
        &["2 bad"],
    );
    let mut browser = Browser::open(&scratch, &scratch.path("page.html"));
    let marked = |browser: &mut Browser, part: &str| browser.text(&format!("{OPEN} {part}.marked"));

    // It opens at the first fault.
    assert!(browser.text(&format!("{OPEN} h3")).starts_with("Record 5"));
    assert_eq!(marked(&mut browser, ".hex "), "12AB0C");

    // Tab passes the links to the first of three kinds and of two faults. The last is followed.
    (0..5).for_each(|_| browser.press("Tab"));
    browser.press("Enter");
    assert!(
        browser
            .text(&format!("{OPEN} .notice"))
            .contains("no --when rule matches `<`")
    );
    browser.press("Home");
    for name in names {
        assert_eq!(
            browser.text(&format!("{OPEN} tbody tr:nth-child(2) td:last-child")),
            format!("\"{name}\"")
        );
        assert!(
            browser
                .text(&format!("{OPEN} .text"))
                .starts_with(&format!("C{name}"))
        );
        browser.press("ArrowRight");
    }
    browser.press("Home");
    browser.press("Tab");
    assert_eq!(marked(&mut browser, ".hex "), "43");
    browser.press("ArrowDown");
    assert_eq!(marked(&mut browser, ".text "), names[0]);

    browser.point_at(&format!("{OPEN} tbody tr:last-child"));
    assert_eq!(marked(&mut browser, ".hex "), "34323432");
    browser.point_at(&format!(
        "{OPEN} .grid div:nth-child(3) .hex b:nth-child(13)"
    ));
    assert!(marked(&mut browser, "tr").contains("DUE"));
    assert_eq!(marked(&mut browser, ".hex "), "00250C");

    assert_eq!(browser.text("h1"), file);
    assert_eq!(
        browser.evaluate("document.title"),
        format!("{file} · drs inspect")
    );
    assert!(browser.text("#fields").contains(names[1]));
    assert_eq!(
        browser.evaluate("document.querySelectorAll('#fields .chart').length"),
        5
    );
    assert_eq!(
        browser.evaluate("document.querySelectorAll('script, img, link, hr').length"),
        1
    );
    assert_eq!(
        browser.events("Network.requestWillBeSent").len(),
        1,
        "only the page itself is read"
    );
    for trouble in ["Runtime.exceptionThrown", "Log.entryAdded"] {
        assert!(
            browser.events(trouble).is_empty(),
            "{:?}",
            browser.events(trouble)
        );
    }
}
