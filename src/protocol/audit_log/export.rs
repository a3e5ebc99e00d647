//! Verifying an export: one JSON value to a line.

use std::io::{BufRead, Read};

use super::Checker;
use crate::{
    protocol::{
        Error, Result,
        ops::checkpoints::{ExportLine, Proof},
    },
    text_file,
};

const LINE_LIMIT: u64 = 4 << 20;

pub fn verify(mut export: impl BufRead, mut checker: Checker) -> Result<Proof> {
    match next_line(&mut export)?.as_deref().map(parse) {
        Some(Some(ExportLine::ChanceryAuditExport(ExportLine::VERSION))) => {}
        Some(Some(ExportLine::ChanceryAuditExport(_))) => {
            return Err(Error::invalid("This export needs a newer Chancery."));
        }
        _ => {
            return Err(Error::invalid(
                "This is not a whole-log export in UTF-8. Make one with `chancery audit export`; \
                 a filtered list or a CSV file cannot be verified.",
            ));
        }
    }
    let mut is_whole = false;
    while let Some(bytes) = next_line(&mut export)? {
        let line = parse(&bytes);
        is_whole = matches!(line, Some(ExportLine::End(true)));
        checker.feed(line.unwrap_or(ExportLine::Malformed(checker.tip().0 + 1)));
    }
    if !is_whole {
        let last = checker.tip().0;
        let fix = "It was cut, or its download broke off";
        return Err(Error::invalid(format!(
            "This export lacks its last line. {fix}; it is sound up to row {last}."
        )));
    }
    Ok(checker.finish())
}

fn next_line(export: &mut impl BufRead) -> Result<Option<Vec<u8>>> {
    loop {
        let mut line = Vec::new();
        let read = export.take(LINE_LIMIT).read_until(b'\n', &mut line);
        if read.map_err(|cause| Error::invalid(format!("Cannot read the export: {cause}.")))? == 0 {
            return Ok(None);
        }
        if !line.trim_ascii().is_empty() {
            return Ok(Some(line));
        }
    }
}

fn parse(line: &[u8]) -> Option<ExportLine> {
    serde_json::from_slice(&text_file::without_bom(line)).ok()
}
