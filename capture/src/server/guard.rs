//! Keeps other web sites from reading a capture or commanding the board through a browser.

use std::net::IpAddr;

/// The port of the dashboard under `trunk serve`, as set in Trunk.toml.
const TRUNK_PORT: u16 = 5285;

/// A scheme, host and port, as a browser sends them.
#[derive(Clone, Debug)]
pub struct Origin(String);

impl std::str::FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let origin = Self(text.trim_end_matches('/').to_ascii_lowercase());
        match origin.authority() {
            Some(authority) if !authority.is_empty() && !authority.contains(['/', '*']) => {
                Ok(origin)
            }
            _ => Err("give a scheme, a host and a port, such as http://localhost:8080"),
        }
    }
}

impl Origin {
    fn authority(&self) -> Option<&str> {
        self.0
            .strip_prefix("http://")
            .or(self.0.strip_prefix("https://"))
    }
}

pub struct Guard {
    is_public: bool,
    allowed: Vec<Origin>,
}

impl Guard {
    /// `is_public` says that the server listens beyond loopback.
    pub fn new(is_public: bool, mut allowed: Vec<Origin>) -> Self {
        allowed.extend(
            ["127.0.0.1", "localhost"].map(|host| Origin(format!("http://{host}:{TRUNK_PORT}"))),
        );
        Self { is_public, allowed }
    }

    /// Checks a request's Host and Origin headers.
    pub fn admit(&self, host: Option<&str>, origin: Option<&str>) -> Result<(), &'static str> {
        let host = host.unwrap_or_default().to_ascii_lowercase();
        if !self.is_our_host(&host) {
            return Err(
                "This host name is not allowed. Use the address that bootscope printed, or pass --allow-origin.",
            );
        }
        // Only browsers send an Origin, and only browsers need keeping out.
        let is_allowed = origin.map(str::to_ascii_lowercase).is_none_or(|origin| {
            origin.strip_prefix("http://") == Some(&host)
                || self.allowed.iter().any(|allowed| allowed.0 == origin)
        });
        if is_allowed {
            Ok(())
        } else {
            Err("This origin is not allowed. Pass it to bootscope with --allow-origin.")
        }
    }

    /// Any site can point a name of its own at this machine, but not an address. The port is not
    /// checked, as a tunnel changes it.
    fn is_our_host(&self, host: &str) -> bool {
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.parse::<u16>().is_ok() => name,
            _ => host,
        };
        match name
            .trim_start_matches('[')
            .trim_end_matches(']')
            .parse::<IpAddr>()
        {
            Ok(address) => address.is_loopback() || self.is_public,
            Err(_) => {
                name == "localhost"
                    || self
                        .allowed
                        .iter()
                        .any(|allowed| allowed.authority() == Some(host))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_names_are_hosts() {
        let guard = Guard::new(false, Vec::new());
        for host in ["127.0.0.1:5284", "LOCALHOST:9", "[::1]:5284", "localhost"] {
            assert_eq!(guard.admit(Some(host), None), Ok(()), "{host}");
        }
        for host in [
            "rebound.example:5284",
            "localhost.example",
            "127.0.0.1.example:1",
            "192.0.2.1:5284",
            "",
        ] {
            assert!(guard.admit(Some(host), None).is_err(), "{host}");
        }
        assert!(guard.admit(None, None).is_err());
    }

    #[test]
    fn a_public_server_takes_addresses_but_still_no_strange_names() {
        let guard = Guard::new(true, vec!["http://bench.example:5284/".parse().unwrap()]);
        assert_eq!(
            guard.admit(Some("192.0.2.1:5284"), Some("http://192.0.2.1:5284")),
            Ok(())
        );
        assert_eq!(guard.admit(Some("bench.example:5284"), None), Ok(()));
        assert!(guard.admit(Some("rebound.example:5284"), None).is_err());
    }

    #[test]
    fn only_our_page_trunk_and_named_origins_get_in() {
        let guard = Guard::new(false, vec!["https://tools.example".parse().unwrap()]);
        let admits = |origin| guard.admit(Some("127.0.0.1:5284"), Some(origin)).is_ok();
        assert!(
            [
                "http://127.0.0.1:5284",
                "http://localhost:5285",
                "https://tools.example"
            ]
            .into_iter()
            .all(admits)
        );
        assert!(
            ![
                "http://127.0.0.1:8080",
                "null",
                "",
                "https://tools.example.evil.example"
            ]
            .into_iter()
            .any(admits)
        );
    }
}
