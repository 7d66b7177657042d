//! Finds the board's port.

use anyhow::{Context, bail};
use serialport::{SerialPortInfo, SerialPortType, UsbPortInfo};

/// A J-Link's product id changes with its enabled interfaces, so only the vendor is matched.
const SEGGER: u16 = 0x1366;

/// The machine's serial ports. Listing them opens none.
pub fn list() -> anyhow::Result<Vec<SerialPortInfo>> {
    // The serialport crate panics without this folder, as in some containers.
    if cfg!(target_os = "linux") && !std::path::Path::new("/sys/class/tty").is_dir() {
        return Ok(Vec::new());
    }
    let mut ports = serialport::available_ports().context("cannot list the serial ports")?;
    // macOS lists each port twice, and this one blocks until a carrier is detected.
    ports.retain(|port| !port.port_name.starts_with("/dev/tty."));
    ports.sort_by_cached_key(|port| {
        (
            usb(port).is_none(),
            port.port_name.len(),
            port.port_name.clone(),
        )
    });
    Ok(ports)
}

fn usb(port: &SerialPortInfo) -> Option<&UsbPortInfo> {
    match &port.port_type {
        SerialPortType::UsbPort(usb) => Some(usb),
        _ => None,
    }
}

fn j_link(port: &SerialPortInfo) -> Option<&UsbPortInfo> {
    usb(port).filter(|usb| usb.vid == SEGGER)
}

/// What is at the other end of a port.
pub fn describe(port: &SerialPortInfo) -> String {
    let Some(usb) = usb(port) else {
        return match port.port_type {
            SerialPortType::BluetoothPort => "Bluetooth",
            _ => "serial port",
        }
        .into();
    };
    let product = if usb.vid == SEGGER {
        "J-Link"
    } else {
        usb.product.as_deref().unwrap_or("USB serial port")
    };
    let serial = usb
        .serial_number
        .as_ref()
        .map_or(String::new(), |serial| format!(", serial {serial}"));
    format!("{product} ({:04x}:{:04x}{serial})", usb.vid, usb.pid)
}

/// The port of the only J-Link. A newer DK has two ports, of which the first is the UART.
pub fn lone_j_link(ports: &[SerialPortInfo]) -> Option<&SerialPortInfo> {
    let probes: Vec<_> = ports
        .iter()
        .filter_map(|port| Some((port, j_link(port)?)))
        .collect();
    let (port, first) = probes.iter().min_by_key(|(_, usb)| usb.interface)?;
    let one_probe = first.serial_number.is_some()
        && probes
            .iter()
            .all(|(_, usb)| usb.serial_number == first.serial_number);
    (probes.len() == 1 || one_probe).then_some(port)
}

/// The port to use when the user named none.
pub fn choose(ports: &[SerialPortInfo]) -> anyhow::Result<&SerialPortInfo> {
    if let Some(port) = lone_j_link(ports) {
        return Ok(port);
    }
    if ports.is_empty() {
        bail!("found no serial port; plug the board in, or name its port");
    }
    let found = if ports.iter().any(|port| j_link(port).is_some()) {
        "several J-Links"
    } else {
        "no J-Link"
    };
    let choices: String = ports
        .iter()
        .map(|port| format!("\n  {}  {}", port.port_name, describe(port)))
        .collect();
    bail!("found {found}; name one of these ports:{choices}")
}

/// The port that now leads to the same USB interface as `old` did. A replug can rename it.
pub fn successor<'a>(
    old: &SerialPortInfo,
    ports: &'a [SerialPortInfo],
) -> Option<&'a SerialPortInfo> {
    ports.iter().find(|port| port.port_type == old.port_type)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn port(name: &str, vid: u16, serial: &str, interface: u8) -> SerialPortInfo {
        let (serial_number, interface) = (Some(serial.into()), Some(interface));
        let usb = UsbPortInfo {
            vid,
            pid: 0x1051,
            serial_number,
            manufacturer: None,
            product: None,
            interface,
        };
        SerialPortInfo {
            port_name: name.into(),
            port_type: SerialPortType::UsbPort(usb),
        }
    }

    #[test]
    fn a_lone_dk_is_chosen_by_its_first_interface() {
        let ports = [
            port("ftdi", 0x0403, "F", 0),
            port("vcom1", SEGGER, "A", 2),
            port("vcom0", SEGGER, "A", 0),
        ];
        assert_eq!(choose(&ports).unwrap().port_name, "vcom0");
    }

    #[test]
    fn otherwise_the_choices_are_listed() {
        let message = choose(&[port("one", SEGGER, "A", 0), port("two", SEGGER, "B", 0)])
            .unwrap_err()
            .to_string();
        assert!(
            message.contains("several J-Links")
                && message.contains("two  J-Link (1366:1051, serial B)"),
            "{message}"
        );
        assert!(
            choose(&[])
                .unwrap_err()
                .to_string()
                .contains("plug the board in")
        );
    }

    #[test]
    fn a_replugged_board_is_found_under_its_new_name() {
        let ports = [port("acm0", SEGGER, "B", 0), port("acm1", SEGGER, "A", 0)];
        assert_eq!(
            successor(&port("acm0", SEGGER, "A", 0), &ports)
                .unwrap()
                .port_name,
            "acm1"
        );
    }
}
