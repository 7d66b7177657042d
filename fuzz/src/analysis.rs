//! Everything that the tool and the dashboard do with a profile.

use bootscope_analysis::compare::{Settings, Side, compare};
use bootscope_analysis::export;
use bootscope_analysis::import::Options;
use bootscope_analysis::load::{Loader, load};
use bootscope_analysis::model::Profile;
use bootscope_analysis::reading::Reading;
use bootscope_analysis::stats::Durations;
use bootscope_analysis::view::viewport::{Scale, Viewport, Window};
use bootscope_analysis::view::{axis, block, console, history, ticker, timeline};

const WIDTH: f64 = 800.0;

/// Loads the bytes whole and in pieces, which must agree, and exercises the result.
pub fn load_and_exercise(bytes: &[u8], options: &Options) {
    let whole = load(bytes, options).map_err(|error| error.to_string());
    let mut loader = Loader::default().with_options(options.clone());
    let fed = bytes
        .chunks(1 + bytes.len() % 61)
        .try_for_each(|piece| loader.feed(piece));
    let in_pieces = fed
        .and_then(|()| loader.finish())
        .map_err(|error| error.to_string());
    if whole != in_pieces {
        assert_eq!(whole.as_ref().map(spelt), in_pieces.as_ref().map(spelt));
    }
    whole.iter().for_each(exercise);
}

/// The profile with each name in place of its number, which depends on when it was first needed.
fn spelt(profile: &Profile) -> String {
    let names: Vec<&str> = profile.names.since(0).collect();
    let nameless = Profile {
        names: Default::default(),
        ..profile.clone()
    };
    let spell = |piece: &str| {
        let (number, rest) = piece.split_once(')')?;
        let name = names.get(number.parse::<usize>().ok()?)?;
        Some(format!("{name:?}{rest}"))
    };
    format!("{nameless:?}")
        .split("NameId(")
        .map(|piece| spell(piece).unwrap_or_else(|| piece.into()))
        .collect()
}

pub fn exercise(profile: &Profile) {
    let (earlier, later) = profile.boots.split_at(profile.boots.len() / 2);
    let [before, after] = [earlier, later].map(|boots| Side::new(&profile.names, boots));
    for change in compare(&before, &after, &Settings::default()).changes() {
        assert!(
            change.test.is_none_or(
                |test| (0.0..=1.0).contains(&test.p_value) && test.low_us <= test.high_us
            )
        );
    }
    profile.lost_boots();
    lay_out(profile);

    // Exports are slow, and treat each boot by itself.
    let boots: Vec<_> = (0..profile.boots.len()).rev().take(2).collect();
    serde_json::from_str::<serde_json::Value>(&export::trace(profile, &boots).to_string())
        .expect("the trace is JSON");
    let page = export::html(profile, &boots, "").to_string();
    assert!(!page.contains("<script") && !page.contains(|c: char| c.is_control() && c != '\n'));
}

fn lay_out(profile: &Profile) {
    let mut history = history::History::default();
    history.update(profile, profile.boots.len());
    console::Console::new("").update(profile, profile.boots.len());
    Durations::of(&profile.boots, &profile.names).spreads();
    for boot in &profile.boots {
        let readings = [Reading::of, Reading::of_suspects].map(|read| read(boot, &profile.names));
        let [all, suspects] = readings.each_ref().map(|reading| {
            let slowest = reading.slowest(1).pop();
            slowest.map(|row| (row.name(&profile.names), row.after, row.length))
        });
        assert_eq!(all, suspects);
        let layout = timeline::Layout::of(&readings[0], None);
        for scale in scales(layout.extent()) {
            assert!(axis::time_ticks(scale, 100.0).len() < 100);
            for track in &layout.tracks {
                track.row.shapes(scale).for_each(drop);
                layout.item_at(scale, WIDTH / 2.0, track.top);
            }
        }
        for scale in scales(ticker::extent(&boot.tickers)) {
            ticker::awake_ceiling(&ticker::columns(&boot.tickers, scale));
        }
        boot.block.as_deref().map(block::fields);
    }
}

/// All of `extent`, and the deepest zoom at its end.
fn scales(extent: Window) -> [Scale; 2] {
    let mut viewport = Viewport::new(extent, 1.0);
    let whole = viewport.window();
    viewport.show(Window::between(extent.end, extent.end));
    [whole, viewport.window()].map(|window| Scale::new(window, WIDTH))
}
