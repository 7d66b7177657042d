//! Takes the manual's screenshots again, from the sample and the emulated board.

use std::fs;

use bootscope_e2e::Page;
use bootscope_e2e::tools::{self, Board, Server};

fn main() {
    let page = Page::blank();
    page.resize(1200, 760);
    let save = |name: &str| {
        let path = tools::repository().join(format!("docs/images/{name}.png"));
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, page.screenshot()).unwrap();
        println!("{}", path.display());
    };
    live(&page, &save);

    let server = Server::view(&[]);
    page.go(&server.url);
    page.click(".next-hung");
    page.prefer_dark(true);
    page.wait_for("html[data-theme=dark]");
    page.drag(
        page.point("canvas", 0.6, 0.1),
        page.point("canvas", 0.99, 0.1),
    );
    page.drag(
        page.point("canvas", 0.75, 0.22),
        page.point("canvas", 0.9, 0.22),
    );
    save("timeline");
    page.prefer_dark(false);
    page.press("l");
    for (key, name) in [
        ("2", "history"),
        ("3", "compare"),
        ("5", "ticker"),
        ("6", "console"),
    ] {
        page.press(key);
        page.hover(page.point("nav", 0.9, 0.5));
        save(name);
    }
}

fn live(page: &Page, save: &dyn Fn(&str)) {
    let mut board = Board::start();
    let server = Server::capture(&board.port, 0, &["--label", "emulated nRF52840"]);
    page.go(&server.url);
    let mut boots = 1;
    for action in ["power", "reset", "reset", "hang", "reset", "power", "reset"] {
        page.wait_for(&format!(
            ".bootbar:not(:has(.status)) .boots[value='{boots}']"
        ));
        board.act(action);
        boots += if action == "hang" { 2 } else { 1 };
    }
    page.wait_for(&format!(
        ".bootbar:not(:has(.status)) .boots[value='{boots}']"
    ));
    save("demo");
    page.press("4");
    save("boot-block");
}
