//! Line drawings on a grid of 16.

use yew::prelude::*;

pub const CHECK: &str = "M3 8.5l3.2 3.2L13 4.5";
pub const CLOSE: &str = "M4 4l8 8M12 4l-8 8";
pub const DOWNLOAD: &str = "M8 2v8M4.5 7L8 10.5 11.5 7M2.5 13.5h11";
pub const EDIT: &str = "M2.5 13.5l.7-3L11 2.7 13.3 5l-7.8 7.8z";
pub const FILE: &str = "M2 12.5v-9h4l1.5 2H14v7z";
pub const KEYBOARD: &str = "M1.5 4h13v8.5h-13zM5 10h6M4.5 7h.01M7 7h.01M9.3 7h.01M11.6 7h.01";
pub const LOGO: &str = "M2.5 3.5h4M6.5 8h5M11 12.5h2.5";
pub const MINUS: &str = "M3.5 8h9";
pub const NEXT: &str = "M6 3.5L10.5 8 6 12.5";
pub const PAUSE: &str = "M5.5 3.5v9M10.5 3.5v9";
pub const PLAY: &str = "M4.5 3v10L13 8z";
pub const PLUG: &str = "M6 1.5v3M10 1.5v3M4 4.5h8V7a4 4 0 01-8 0zM8 11v3.5";
pub const PLUS: &str = "M3.5 8h9M8 3.5v9";
pub const PREVIOUS: &str = "M10 3.5L5.5 8l4.5 4.5";
pub const REBOOT: &str = "M13 8a5 5 0 11-1.7-3.75M12.5 1.8v3h-3";
pub const RULER: &str = "M2 4v8M14 4v8M2 8h12";
pub const STOP: &str = "M5.4 1.7h5.2l3.7 3.7v5.2l-3.7 3.7H5.4l-3.7-3.7V5.4zM6 6l4 4M10 6l-4 4";
pub const SWAP: &str = "M2.5 5.5h11L11 3M13.5 10.5h-11L5 13";
pub const TERMINAL: &str = "M2.5 4l4 4-4 4M8.5 12.5h5";
pub const THEME: &str = "M13.5 9.7A6 6 0 016.3 2.5a6 6 0 107.2 7.2z";
pub const WARNING: &str = "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.5v.01";

pub fn icon(path: &'static str) -> Html {
    html! { <svg class="icon" viewBox="0 0 16 16" aria-hidden="true"><path d={path} /></svg> }
}
