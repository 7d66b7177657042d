//! What the dashboard draws, computed without a browser.
