//! Key presses as the DevTools protocol wants them.

use serde_json::{Value, json};

/// The down and up events for a `KeyboardEvent.key`.
pub fn events(key: &str) -> [Value; 2] {
    // The browser's own handling of a key, such as moving the focus, goes by these codes.
    let (code, text) = match key {
        "Tab" => (9, ""),
        "Enter" => (13, "\r"),
        "Escape" => (27, ""),
        " " => (32, " "),
        "End" => (35, ""),
        "Home" => (36, ""),
        "ArrowLeft" => (37, ""),
        "ArrowUp" => (38, ""),
        "ArrowRight" => (39, ""),
        "ArrowDown" => (40, ""),
        character => (0, character),
    };
    [
        json!({"type": "keyDown", "key": key, "text": text, "windowsVirtualKeyCode": code}),
        json!({"type": "keyUp", "key": key, "windowsVirtualKeyCode": code}),
    ]
}
