//! Single-key shortcuts that keep out of the way of typing.

use gloo::events::{EventListener, EventListenerOptions};
use wasm_bindgen::JsCast;
use web_sys::{Element, HtmlElement, KeyboardEvent};
use yew::Callback;

use crate::io::property;

/// Calls `handle` with each key that no control has a use for. It returns whether it took the key.
pub fn shortcuts(handle: impl Fn(&str) -> bool + 'static) -> EventListener {
    let options = EventListenerOptions::enable_prevent_default();
    EventListener::new_with_options(&gloo::utils::document(), "keydown", options, move |event| {
        if free_key(event.unchecked_ref()).is_some_and(|key| handle(&key)) {
            event.prevent_default();
        }
    })
}

/// Passes some keys on to a view.
pub fn keys(wanted: Vec<&'static str>, handle: Callback<String>) -> EventListener {
    shortcuts(move |key| {
        wanted
            .contains(&key)
            .then(|| handle.emit(key.into()))
            .is_some()
    })
}

fn free_key(event: &KeyboardEvent) -> Option<String> {
    // Autofill sends key events that have no key.
    let mut key = property(event, "key").as_string()?;
    if key.len() == 1 {
        key.make_ascii_lowercase();
    }
    let claimants = match key.as_str() {
        "Escape" => "dialog",
        "Enter" => "dialog, button, select, a, input[type=text]:not(.search)",
        "ArrowUp" | "ArrowDown" => "dialog, select, input:not(.search)",
        "ArrowLeft" | "ArrowRight" => "dialog, select, input",
        _ => "dialog, select, input[type=text]",
    };
    let target = event
        .target()
        .and_then(|target| target.dyn_into::<Element>().ok());
    let is_claimed = target.is_some_and(|target| matches!(target.closest(claimants), Ok(Some(_))));
    // Some layouts type brackets with AltGr or Option, which counts as Alt, or as Ctrl and Alt.
    let is_chord = (event.ctrl_key() || event.meta_key() || event.alt_key())
        && !(event.alt_key() && matches!(&*key, "[" | "]"));
    (!is_claimed && !is_chord).then_some(key)
}

/// Moves the focus to the view's search field, or out of it.
pub fn focus_search(focus: bool) {
    if let Ok(Some(field)) = gloo::utils::document().query_selector(".search") {
        let field: HtmlElement = field.unchecked_into();
        let _ = if focus { field.focus() } else { field.blur() };
    }
}
