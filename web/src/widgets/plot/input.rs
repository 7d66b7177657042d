//! What the pointer and the keys ask of a plot.

use wasm_bindgen::JsCast;
use web_sys::{HtmlCanvasElement, MouseEvent, PointerEvent, WheelEvent};

use super::{KEY_ZOOM, PlotMsg, Point};

/// Pixels of scrolling that double the magnification.
const WHEEL_PER_DOUBLING: f64 = 220.0;
const PIXELS_PER_LINE: f64 = 32.0;

pub fn key_message(key: &str) -> Option<PlotMsg> {
    Some(match key {
        "w" | "+" | "=" => PlotMsg::Zoom(KEY_ZOOM),
        "s" | "-" => PlotMsg::Zoom(1.0 / KEY_ZOOM),
        "a" | "ArrowLeft" => PlotMsg::Pan(-0.15),
        "d" | "ArrowRight" => PlotMsg::Pan(0.15),
        "f" | "0" => PlotMsg::Fit,
        "Escape" => PlotMsg::ClearRuler,
        _ => return None,
    })
}

pub fn pointer_message(
    name: &str,
    event: &MouseEvent,
    canvas: &HtmlCanvasElement,
) -> Option<PlotMsg> {
    let at = Point {
        x: event.offset_x().into(),
        y: event.offset_y().into(),
    };
    Some(match name {
        "pointerdown" if event.button() != 0 => return None,
        "pointerdown" => {
            let _ = canvas.set_pointer_capture(event.unchecked_ref::<PointerEvent>().pointer_id());
            PlotMsg::Press {
                at,
                shift: event.shift_key(),
            }
        }
        "pointermove" => PlotMsg::Move(at),
        "pointerup" => PlotMsg::Release(at),
        "dblclick" => PlotMsg::DoubleClick(at),
        "wheel" => wheel_message(event.unchecked_ref(), at),
        _ => PlotMsg::Leave,
    })
}

fn wheel_message(event: &WheelEvent, at: Point) -> PlotMsg {
    event.prevent_default();
    let unit = if event.delta_mode() == WheelEvent::DOM_DELTA_PIXEL {
        1.0
    } else {
        PIXELS_PER_LINE
    };
    let (x, y) = (event.delta_x() * unit, event.delta_y() * unit);
    if event.shift_key() || x.abs() > y.abs() {
        return PlotMsg::Wheel {
            at,
            zoom: 1.0,
            across: x + y,
        };
    }
    // A pinch on a touchpad arrives as small steps of the wheel with Ctrl held.
    let boost = if event.ctrl_key() && y.abs() < 50.0 {
        4.0
    } else {
        1.0
    };
    PlotMsg::Wheel {
        at,
        zoom: (-y * boost / WHEEL_PER_DOUBLING).exp2(),
        across: 0.0,
    }
}
