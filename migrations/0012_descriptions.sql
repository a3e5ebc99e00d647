-- What approvers are told of a file that is not a package, a text or data.
ALTER TABLE approval_files ADD COLUMN description TEXT;
