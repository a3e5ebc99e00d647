//! Filtering and exporting the audit log.

use chancery::{
    protocol::{
        Time,
        ops::audit::{Event, Outcome},
    },
    vault::{audit::append, db::Db},
};
use serde_json::Value;

use crate::support::{
    packages::{Rpm, sample_rpm},
    server::Server,
    visitor::Visitor,
};

/// Adds rows to the chain, as the vault would at those times.
fn record(server: &Server, rows: impl IntoIterator<Item = (Time, Event)>) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let db = Db::connect(&server.database()).await.unwrap();
        let tx = db.begin().await.unwrap();
        for (time, event) in rows {
            append(&tx, time, event).await.unwrap();
        }
        tx.commit().await.unwrap();
        db.close().await;
    });
}

fn about(target: impl ToString) -> Event {
    Event { action: "note".to_owned(), target: Some(target.to_string()), ..Event::default() }
}

fn exported(admin: &Visitor, filter: &str, field: &str) -> Vec<Value> {
    let rows = admin.get(&format!("/audit/export.json?{filter}")).ok().json();
    rows.as_array().unwrap().iter().map(|row| row[field].clone()).collect()
}

#[test]
fn each_filter_finds_its_rows() {
    let (server, ci) = Server::with_token();
    let admin = Visitor::signed_in(&server, "admin");
    ci.upload("/sign/rpm?key=release", sample_rpm()).ok();
    ci.upload("/sign/rpm?key=release", Rpm::named("other").build()).ok();
    server.add_user("builder").upload("/sign/text?key=release", "text").refused(403, "forbidden");
    let digest = hex::encode_upper(openssl::sha::sha256(&sample_rpm()));

    for filter in ["package=sample&key=&user=&outcome=", &format!("digest={digest}")] {
        assert_eq!(exported(&admin, filter, "nevra"), ["sample-1.0-1.noarch"]);
        admin.get(&format!("/audit?{filter}")).shows("sample-1.0").lacks("other-1.0");
    }
    for filter in ["user=builder", "outcome=refused", "key=release&outcome=refused"] {
        assert_eq!(exported(&admin, filter, "action"), ["sign-text"], "{filter}");
    }
    assert!(exported(&admin, "user=admin&outcome=refused", "id").is_empty());
    admin.get("/audit?key=missing").shows("No row matches");

    let row = format!("/audit/{}", exported(&admin, "package=sample", "id")[0]);
    admin.get(&row).shows(&digest.to_lowercase());
    assert_eq!(Visitor::signed_in(&server, "builder").get(&row).status, 404);
}

#[test]
fn a_range_of_days_misses_no_row_even_after_the_clock_has_jumped() {
    let server = Server::start();
    let times = ["01T00:00:00", "02T23:59:59", "03T00:00:00", "02T00:00:00", "09T12:00:00"];
    let times = times.into_iter().chain(["01T23:59:59", "04T00:00:00"]);
    record(&server, times.map(|at| (format!("2020-03-{at}Z").parse().unwrap(), about(at))));
    let admin = Visitor::signed_in(&server, "admin");
    let targets = |filter| exported(&admin, &format!("action=note&{filter}"), "target");

    assert_eq!(targets("from=2020-03-02&to=2020-03-02"), ["02T00:00:00", "02T23:59:59"]);
    assert_eq!(targets("to=2020-03-01"), ["01T23:59:59", "01T00:00:00"]);
    assert_eq!(targets("from=2020-03-04"), ["04T00:00:00", "09T12:00:00"]);
    assert!(targets("to=2020-02-29").is_empty() && targets("from=2090-01-01").is_empty());
}

#[test]
fn an_export_holds_every_row_and_no_formula() {
    let server = Server::start();
    let cells = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "two\nlines, \"quoted\""];
    let refused = |cell| Event { outcome: Outcome::Refused, ..about(cell) };
    let events = (0..1001).map(about).chain(cells.map(refused));
    record(&server, events.map(|event| (Time::now(), event)));
    let admin = Visitor::signed_in(&server, "admin");
    assert_eq!(exported(&admin, "action=note", "id").len(), 1007);

    let file = admin.get("/audit/export.csv?action=note").ok().body;
    let mut reader = csv::Reader::from_reader(&file[..]);
    let column = reader.headers().unwrap().iter().position(|name| name == "target").unwrap();
    let targets: Vec<_> = reader.records().map(|row| row.unwrap()[column].to_owned()).collect();
    assert_eq!(targets.len(), 1007);
    assert_eq!(targets[..7], [cells[5], "'\t=1", "'@SUM(A1)", "'-1", "'+1", "'=1+1", "1000"]);
}
