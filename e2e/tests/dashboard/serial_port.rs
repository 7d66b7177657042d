//! The real `navigator.serial`, on a pty. A pty has no DTR, so each of these also shows that
//! failing to raise it does no harm.

use std::thread;

use bootscope_e2e::Page;
use bootscope_e2e::serial_sandbox::{self, Pty, Sandbox};
use bootscope_e2e::stream::Stream;
use bootscope_e2e::tools::{Board, Server};

use crate::expect::*;

const MARKS: [(&str, u64); 3] = [("Clock", 400), ("Radio", 2_000), ("Ready", 2_050)];

fn open_on_pty(sandbox: &Sandbox, page: &Page) -> Pty {
    let pty = Pty::open();
    sandbox.plug(&pty.path);
    page.go(&sandbox.site.url);
    page.wait_for(".state.open");
    pty
}

#[test]
fn the_emulated_board_is_captured_commanded_and_kept_through_a_reload() {
    serial_sandbox::test(|sandbox| {
        let mut board = Board::start();
        sandbox.plug(&board.port);
        // The first boot was over before the port opened, so it takes a replay to show it.
        let page = Page::open(&sandbox.site.url);
        wait_for_boots(&page, 1);
        page.press("4");
        page.fill(".times", "2");
        page.click(".gather");
        wait_for_boots(&page, 3);
        page.click("nav a[href='#timeline']");
        let before = agrees_with_its_download(&page);

        page.reload();
        page.wait_for(".state.open");
        board.act("reset");
        wait_for_boots(&page, 4);
        let after = agrees_with_its_download(&page);
        assert_eq!(
            numbers(list(&after["boots"]), "total_us")[..3],
            numbers(list(&before["boots"]), "total_us")
        );
    });
}

/// <https://github.com/meshtastic/web/issues/1437>
#[test]
fn disconnecting_frees_the_port() {
    serial_sandbox::test(|sandbox| {
        let mut board = Board::start();
        sandbox.plug(&board.port);
        let page = Page::open(&sandbox.site.url);
        wait_for_boots(&page, 1);
        page.click(".disconnect");
        page.wait_until("(await navigator.serial.getPorts())[0].readable === null");
        {
            let tool = Server::capture(&board.port, 0, &[]);
            wait_for_boots(&Page::open(&tool.url), 1);
        }
        page.reload();
        page.wait_for(".state.closed");

        page.click(".reconnect");
        page.click("dialog .port");
        page.wait_for(".state.open");
        board.act("reset");
        wait_for_boots(&page, 2);
    });
}

#[test]
fn a_replugged_device_is_picked_up_again() {
    serial_sandbox::test(|sandbox| {
        let (page, mut stream) = (Page::blank(), Stream::default());
        let pty = open_on_pty(sandbox, &page);
        pty.send(&stream.boot(&MARKS).take());
        wait_for_boots(&page, 1);
        drop(pty);
        sandbox.unplug();
        page.wait_for(".state.waiting");

        let pty = Pty::open();
        sandbox.plug(&pty.path);
        page.wait_for(".state.open");
        pty.send(&stream.boot(&MARKS).take());
        wait_for_boots(&page, 2);
        assert_eq!(agrees_with_its_download(&page)["link"]["lost"], 0);
    });
}

/// <https://github.com/NabuCasa/esp-web-flasher/issues/17>, and
/// <https://github.com/serialport/serialport-rs/issues/308>
#[test]
fn a_hidden_tab_whose_timers_never_fire_loses_nothing() {
    serial_sandbox::test(|sandbox| {
        const BOOTS: i64 = 20_000;
        let page = Page::blank();
        page.inject(include_str!("hold_timers.js"));
        let pty = open_on_pty(sandbox, &page);
        page.hide();
        let mut stream = Stream::default();
        (0..BOOTS).for_each(|_| _ = stream.boot(&MARKS));
        // This is more than every buffer on the way holds, so it ends only if the page reads on.
        let bytes = stream.take();
        assert!(bytes.len() > 2 << 20);
        thread::scope(|scope| {
            let sending = scope.spawn(|| pty.send(&bytes));
            page.eval("for (const until = Date.now() + 500; Date.now() < until; );");
            bootscope_e2e::eventually("the page to take every byte", || {
                sending.is_finished().then_some(())
            });
        });
        page.show();
        wait_for_boots(&page, BOOTS);
        let report = agrees_with_its_download(&page);
        assert_eq!(
            ["bytes", "lost", "corrupt"].map(|name| number(&report["link"][name])),
            [bytes.len() as i64, 0, 0]
        );
    });
}
