//! Shows a pty to Chromium's real `navigator.serial` as a J-Link's port.
//!
//! Chromium lists the udev `tty` devices whose numbers belong to a serial driver. A test runs again
//! in mount and network namespaces of its own, where those tables are ours: the machine's real
//! ports cannot be seen from inside, and nothing that is done there can be seen from outside.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io::Write, thread};

use rustix::fs::{Mode, OFlags, major, minor};
use rustix::mount::{MountFlags, mount, mount_bind};
use rustix::net::{self, AddressFamily, SendFlags, SocketType, netlink};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use serde_json::json;

use crate::{Site, tools};

/// Holds the outer namespaces' identities, so that the inner run can prove that it has left them.
const OUTER: &str = "BOOTSCOPE_E2E_OUTER_NAMESPACES";
/// Names the file from which `cargo xtask test` counts skipped tests.
const SKIPPED_LIST: &str = "BOOTSCOPE_SKIPPED";
const POLICIES: &str = "/etc/chromium";
const DEVICE: &str = "/class/tty/ttyACM0";
const SEGGER_VENDOR_ID: u16 = 0x1366;

pub struct Sandbox {
    pub site: Site,
}

/// Runs the calling test's body inside a sandbox, or says why it was skipped.
pub fn test(body: impl FnOnce(&Sandbox)) {
    let name = thread::current()
        .name()
        .expect("a test's thread has its name")
        .to_owned();
    run(&name, &["--exact", &name, "--nocapture"], body);
}

/// Runs this executable again with `arguments`, which must lead it back to this call.
pub fn run(name: &str, arguments: &[&str], body: impl FnOnce(&Sandbox)) {
    if let Ok(outer) = env::var(OUTER) {
        assert!(
            namespaces()
                .iter()
                .all(|namespace| !outer.contains(namespace))
        );
        return body(&Sandbox::furnish());
    }
    if let Some(reason) = obstacle() {
        // Written past the test harness, which hides what a passing test prints.
        let notice = format!("SKIPPED {name}: {reason}\n");
        if let Some(list) = env::var_os(SKIPPED_LIST) {
            let mut list = File::options().append(true).open(list).unwrap();
            list.write_all(notice.as_bytes()).unwrap();
        }
        return std::io::stderr().write_all(notice.as_bytes()).unwrap();
    }
    let output = unshare()
        .arg(env::current_exe().unwrap())
        .args(arguments)
        .envs(tools::built())
        .env(OUTER, namespaces().concat())
        .env("SYSTEMD_DEVICE_VERIFY_SYSFS", "0")
        .output()
        .unwrap();
    print!("{}", String::from_utf8_lossy(&output.stdout));
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}

fn unshare() -> Command {
    let mut command = Command::new("unshare");
    if !rustix::process::geteuid().is_root() {
        command.arg("--map-root-user");
    }
    command.args(["--mount", "--net", "--propagation", "private"]);
    command
}

fn obstacle() -> Option<&'static str> {
    let works =
        |command: &mut Command| command.output().is_ok_and(|output| output.status.success());
    if !Path::new(POLICIES).is_dir() {
        Some("this Chromium has no /etc/chromium to take a port policy from")
    } else if !works(unshare().args(["mount", "--bind", "/proc/version", "/proc/tty/drivers"])) {
        Some("this machine does not allow private mount and network namespaces")
    } else if !works(unshare().args(["ip", "link", "set", "lo", "up"])) {
        Some("`ip` (iproute2) is needed to bring up the sandbox's loopback")
    } else {
        None
    }
}

fn namespaces() -> [String; 2] {
    ["mnt", "net"].map(|kind| {
        fs::read_link(format!("/proc/self/ns/{kind}"))
            .unwrap()
            .display()
            .to_string()
    })
}

impl Sandbox {
    fn furnish() -> Self {
        assert!(
            Command::new("ip")
                .args(["link", "set", "lo", "up"])
                .status()
                .unwrap()
                .success()
        );
        for folder in ["/sys/class", POLICIES] {
            mount("none", folder, "tmpfs", MountFlags::empty(), None).unwrap();
        }
        let drivers = Path::new(POLICIES).join("drivers");
        fs::write(&drivers, "pty /dev/pts 136 0-1048575 serial\n").unwrap();
        mount_bind(&drivers, "/proc/tty/drivers").unwrap();

        // Headless Chromium has no port chooser, so a policy stands in for the user's grant.
        let site = Site::serve();
        let grant = json!({"devices": [{"vendor_id": SEGGER_VENDOR_ID}], "urls": [site.origin]});
        let managed = Path::new(POLICIES).join("policies/managed");
        fs::create_dir_all(&managed).unwrap();
        fs::write(
            managed.join("serial.json"),
            json!({"SerialAllowUsbDevicesForUrls": [grant]}).to_string(),
        )
        .unwrap();
        Self { site }
    }

    /// Makes the pty at `path` the one serial port there is.
    pub fn plug(&self, path: &Path) {
        let number = fs::metadata(path).unwrap().rdev();
        let properties = format!(
            "MAJOR={}\nMINOR={}\nDEVNAME={}\nID_VENDOR_ID={SEGGER_VENDOR_ID:04x}\nID_MODEL_ID=1015\n",
            major(number),
            minor(number),
            path.display()
        );
        fs::create_dir_all(format!("/sys{DEVICE}")).unwrap();
        fs::write(format!("/sys{DEVICE}/uevent"), properties).unwrap();
        let _ = symlink("/sys/class/tty", format!("/sys{DEVICE}/subsystem"));
        announce("add");
    }

    pub fn unplug(&self) {
        announce("remove");
    }
}

/// Says what udev would, on this namespace's own netlink group.
fn announce(action: &str) {
    const HEADER_BYTES: u32 = 40;
    const UDEV_GROUP: u32 = 2;
    let properties = fs::read_to_string(format!("/sys{DEVICE}/uevent")).unwrap();
    let body = format!("ACTION={action}\nDEVPATH={DEVICE}\nSUBSYSTEM=tty\nSEQNUM=1\n{properties}");
    let mut message = b"libudev\0\xfe\xed\xca\xfe".to_vec();
    for word in [HEADER_BYTES, HEADER_BYTES, body.len() as u32, 0, 0, 0, 0] {
        message.extend(word.to_ne_bytes());
    }
    message.extend(body.replace('\n', "\0").bytes());
    let socket = net::socket(
        AddressFamily::NETLINK,
        SocketType::RAW,
        Some(netlink::KOBJECT_UEVENT),
    )
    .unwrap();
    net::sendto(
        socket,
        &message,
        SendFlags::empty(),
        &netlink::SocketAddrNetlink::new(0, UDEV_GROUP),
    )
    .unwrap();
}

/// A pty whose far end the test plays.
pub struct Pty {
    pub device: File,
    pub path: PathBuf,
    /// Without an open slave, the master would fail between one reader and the next.
    _slave: File,
}

impl Pty {
    pub fn open() -> Self {
        let master =
            pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).unwrap();
        pty::unlockpt(&master).unwrap();
        let path = PathBuf::from(
            pty::ptsname(&master, Vec::new())
                .unwrap()
                .into_string()
                .unwrap(),
        );
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave = rustix::fs::open(&path, flags, Mode::empty()).unwrap();
        let mut settings = termios::tcgetattr(&slave).unwrap();
        settings.make_raw();
        termios::tcsetattr(&slave, OptionalActions::Now, &settings).unwrap();
        Self {
            device: master.into(),
            path,
            _slave: slave.into(),
        }
    }

    pub fn send(&self, bytes: &[u8]) {
        (&self.device).write_all(bytes).unwrap();
    }
}
