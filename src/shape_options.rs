//! The flags that choose a row's columns, for every subcommand that reads or describes rows.

const HEADING: &str = "Columns";

#[derive(clap::Args)]
pub struct ShapeOptions {
    /// Only these fields or groups; the rest are not decoded
    #[arg(long, help_heading = HEADING, value_name = "NAME,...")]
    select: Vec<String>,
    /// More columns: _record, _offset, _file, and the fillers
    #[arg(long, help_heading = HEADING, value_name = "record,offset,file,fillers")]
    add: Vec<String>,
    /// Repeat a header's field on the rows after it; repeatable
    #[arg(long, help_heading = HEADING, value_name = "FIELD")]
    carry: Vec<String>,
    /// Read one field as hex, text, binary, bcd, a code page, date:%Y%m%d or timestamp:%Y%m%d%H%M%S; repeatable
    #[arg(long, help_heading = HEADING, value_name = "NAME=HOW")]
    field: Vec<String>,
    /// ACCT-NO or acct_no [default: cobol]
    #[arg(long, help_heading = HEADING, value_name = "cobol|snake")]
    names: Option<String>,
    /// What becomes of control characters inside text [default: keep]
    #[arg(long, help_heading = HEADING, value_name = "keep|blank")]
    controls: Option<String>,
}

impl ShapeOptions {
    /// The name and value of each option that was given.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let all = [
            ("select", &self.select[..]),
            ("add", &self.add),
            ("carry", &self.carry),
            ("field", &self.field),
            ("names", self.names.as_slice()),
            ("controls", self.controls.as_slice()),
        ];
        all.into_iter()
            .flat_map(|(name, values)| values.iter().map(move |it| (name, it.as_str())))
    }
}
