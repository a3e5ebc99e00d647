//! Reading requests: a requester sees their own, and a key's overseers see all of that key's.

use super::{
    members::is_approver,
    row::{ApprovalRow, approvals_where, counted_votes, missing},
};
use crate::{
    protocol::{
        Code, Error, Id, Page, Result,
        ops::approvals::{
            Approval, ApprovalFile, ApprovalState, GetApproval, ListApprovalFiles, ListApprovals,
        },
    },
    vault::{
        call::{Access, Call, Perform, Via},
        db::{Row, Sql, args, authentic::tables::APPROVAL_FILES, serial},
        keys::grants::GrantRow,
    },
};

impl Perform for ListApprovals {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<Approval>> {
        let query = approvals_where!(
            "($2 = 1 OR approvals.user_id = $1 OR approvals.key_id IN \
             (SELECT key_id FROM grants WHERE user_id = $1 AND key_admin = 1)) \
             AND keys.name = coalesce($3, keys.name) \
             AND (approvals.serial, approvals.id) < ($4, $5) \
             AND ($6 = 0 OR closed IS NULL AND approvals.expires > $7 \
             AND needed > (SELECT count(*) ",
            counted_votes!(),
            ")) ORDER BY approvals.serial DESC, approvals.id DESC LIMIT $8"
        );
        let (actor, (serial, id)) = (call.actor()?, serial::after(self.cursor.as_deref())?);
        let mut values = args![actor.id, actor.admin, self.key, serial, id];
        values.extend(args![self.pending, call.now, self.limit.probe()]);
        let (rows, mut approvals) = (call.db().all(query, values).await?, Vec::new());
        for row in &rows {
            approvals.push(seen(call, call.db(), ApprovalRow::read(row, call.now)?).await?);
        }
        serial::page(&rows, approvals, self.limit)
    }
}

impl Perform for GetApproval {
    const ACCESS: Access = Access::Signer;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Approval> {
        let asked = visible(call, &self.id).await?;
        if asked.is_open() {
            asked.require_authentic(call.db(), &asked.key_id)?;
        }
        seen(call, call.db(), asked).await
    }
}

impl Perform for ListApprovalFiles {
    const ACCESS: Access = Access::Signer;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<Page<ApprovalFile>> {
        files(call.db(), &visible(call, &self.id).await?, &self).await
    }
}

pub(super) async fn files(
    sql: &Sql,
    asked: &ApprovalRow,
    list: &ListApprovalFiles,
) -> Result<Page<ApprovalFile>> {
    let query = "SELECT * FROM approval_files WHERE approval_id = $1 AND place > $2 \
        ORDER BY place LIMIT $3";
    let rows = sql.all(query, args![list.id, list.cursor.unwrap_or(0), list.limit.probe()]).await?;
    if asked.is_open() {
        require_whole(sql, asked, list, &rows)?;
    }
    let read = |row: &Row| {
        Ok(ApprovalFile {
            place: row.get("place")?,
            operation: row.get::<String>("operation")?.parse()?,
            sha256: row.get("sha256")?,
            nevra: row.get("nevra")?,
            vendor: row.get("vendor")?,
            description: row.get("description")?,
            bytes: row.get("bytes")?,
            used: row.get("used")?,
        })
    };
    let files = rows.iter().map(read).collect::<Result<_>>()?;
    Ok(Page::of(files, list.limit, |file| file.place.to_string()))
}

/// Approvers must see every file that their vote will cover, as the vault read it.
fn require_whole(
    sql: &Sql,
    asked: &ApprovalRow,
    list: &ListApprovalFiles,
    rows: &[Row],
) -> Result<()> {
    asked.require_authentic(sql, &asked.key_id)?;
    let (id, mut rows) = (&asked.info.id, rows.iter());
    let first = list.cursor.unwrap_or(0).max(0).saturating_add(1);
    for place in (first..=asked.info.files).take(list.limit.probe() as usize) {
        let row = rows.next();
        row.map(|row| APPROVAL_FILES.evidence(row)?.require(sql)).transpose()?;
        let found =
            row.map(|row| Ok::<_, Error>((row.get::<Id>("approval_id")?, row.get("place")?)));
        if found.transpose()? != Some((id.clone(), place)) {
            let message = format!(
                "The database's row \"{id}\", {place} of approval_files is gone. Reject this request."
            );
            return Err(Error::new(Code::UnauthenticRow, message));
        }
    }
    Ok(())
}

pub(super) async fn visible(call: &Call, id: &Id) -> Result<ApprovalRow> {
    let actor = call.actor()?;
    if matches!(actor.via, Via::Peer) {
        actor.require(Access::User)?;
    }
    let row = ApprovalRow::find(call.db(), id, call.now).await?;
    let grant = GrantRow::get(call.db(), &row.key_id, &actor.id).await?;
    let as_user = actor.admin || row.user_id == actor.id || grant.is_some_and(|it| it.key_admin);
    if row.holder == actor.lane() || actor.via.is_whole_user() && as_user {
        return Ok(row);
    }
    Err(missing())
}

/// The request as this caller sees it.
pub(super) async fn seen(call: &Call, sql: &Sql, row: ApprovalRow) -> Result<Approval> {
    let actor = call.actor()?;
    let can_approve = row.info.state == ApprovalState::Pending
        && row.may_be_approved_by(&actor.id)
        && !row.info.approved_by.contains(&actor.name)
        && is_approver(sql, &row.key_id, &actor.id).await?;
    Ok(Approval { can_approve, ..row.info })
}
