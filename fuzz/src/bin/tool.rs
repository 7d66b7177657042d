//! What the tool itself parses: a budget, and a request to its server.

#![no_main]

#[path = "../../../capture/src/commands/check/budget.rs"]
#[cfg_attr(not(test), expect(dead_code, reason = "only the parser is used"))]
mod budget;
#[path = "../../../capture/src/server/guard.rs"]
mod guard;
#[path = "../../../capture/src/server/http.rs"]
#[expect(dead_code, reason = "only the parser is used")]
mod http;

use std::io::Read;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let Ok(budget) = budget::Budget::read(input) {
        let mut rules = budget.rules();
        assert!(rules.all(|(_, rule)| rule.median.or(rule.p95).or(rule.max).is_some()));
    }

    let (first, second) = input.split_at(input.len() / 3);
    let Some(request) = http::Request::read(&mut first.chain(second)).unwrap() else {
        return;
    };
    if request.websocket_key().is_ok() {
        assert_eq!(request.header("sec-websocket-version"), Some("13"));
    }
    let (host, origin) = (request.header("host"), request.header("origin"));
    _ = origin.map(str::parse::<guard::Origin>);
    if guard::Guard::new(false, Vec::new())
        .admit(host, origin)
        .is_ok()
    {
        let host = host.unwrap().to_ascii_lowercase();
        assert!(host.starts_with("localhost") || !host.contains(|c| matches!(c, 'g'..='z')));
    }
});
