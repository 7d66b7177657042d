use crate::document::{Cell, Column, Document, Table};
use crate::link::discovery;
use crate::output::{self, ACCENT};

pub fn run() -> anyhow::Result<()> {
    let ports = discovery::list()?;
    if ports.is_empty() {
        output::note("Found no serial port. Is the board plugged in?");
        return Ok(());
    }
    let default = discovery::lone_j_link(&ports);
    let mut table = Table::new([
        Column::Text("Port"),
        Column::Text("Device"),
        Column::Text(""),
    ]);
    for port in &ports {
        let remark = if default == Some(port) { "default" } else { "" };
        table.row([
            port.port_name.as_str().into(),
            discovery::describe(port).into(),
            Cell::styled(remark, ACCENT),
        ]);
    }
    let mut document = Document::default();
    document.table(table);
    document.print_text()
}
