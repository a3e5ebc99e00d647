//! Every path that 0.1.0 made public. If one of them is lost, the tests do not compile.

/// `module { Item function Type[method method] }`. Generic methods cannot be named without their
/// types, so those are left to the tests that call them.
macro_rules! public {
    ($($module:path { $($item:ident $([$($member:ident)*])?)* })*) => {{
        $({
            #[allow(unused_imports)]
            use $module as module;
            $({
                #[allow(unused_imports)]
                use module::$item;
                $($(let _ = <$item>::$member;)*)?
            })*
        })*
        [$(stringify!($module), $(stringify!($item),)*)*].len()
    }};
}

#[test]
fn every_path_of_the_release_can_still_be_named() {
    let paths = public! {
        chancery::adapter {
            Adapter[close is_sigul sign_package supports] Package Remote[new] Transport
        }
        chancery::adapter::sigul { Detecting Sigul[new] }
        chancery::bridge { Bridge[new serve] Hubs[read] Vaults[take] Waiting[new serve] }
        chancery::changeset {
            Authors[parse read] Changes[is_empty] Commit[preview run] Digest[of] Error Link Manifest
            Result Stamp[fresh parse] Update
        }
        chancery::changeset::dump { Dump History Revision }
        chancery::changeset::dump::delta { apply }
        chancery::changeset::hooks { Installed install pre_commit }
        chancery::changeset::svn { Client Properties Repository[open path] }
        chancery::changeset::verify {
            Fault[code] Head Problem Report[first_fault has_unchained_revisions head is_sound]
            Source[open] Start Verdict Verification[run] manifest
        }
        chancery::changeset::working { Pending[read] Selection }
        chancery::changeset::working::normal_form { Translation[new] }
        chancery::cli { Failure Outcome block_on install_tls_provider main }
        chancery::client {
            Connection[job_token open origin patience public_key] Credentials Destination[named
            write] Done Error[code ends_batch waits_for_approval] Input[read_from size] Job[find]
            Kind Patience[is_set new postpone] Problem[is] Reply[bytes header status]
            Request[anonymous api code flag new sign] Result Settings Signing[detached key new sign]
            Source[named open] Tally Task check packages_below plan run_batch
        }
        chancery::openpgp {
            Algorithm[ALL name] ClearSigned[looks_like parse] Encrypting[finish] Error KeyInfo
            MAX_INPUT MAX_LINE MAX_SIGNATURE_BYTES PublicKey[all_from_bytes armored begin_verify
            fingerprint from_bytes info info_despite_weak_hashes is_issuer verify_clear_signed
            verify_detached] Result SecretKey[export from_bytes generate import public
            revocation_certificate signer to_bytes with_expiry] Signature[algorithm_ids armored
            bytes created is_rsa issuer parse] Signer[begin clear_sign public sign_detached]
            Signing[finish update] Undecryptable Verified Verifying[finish update]
            canonical_text_sha256 check_text decrypting
        }
        chancery::protocol {
            BLOCK Caller Code[is_service_fault name] Credential Error[field retry_after] Id[as_str
            random] KeyName[as_str] Label[as_str] Operation Page PageLimit[MOST of probe]
            Passphrase[check_new expose] Password[check_new expose] Payload[advance from_file
            into_bytes into_stream is_empty len next_block] Request Response Result Secret[expose]
            Spool[finish new write] Stage Subject Time[DAY HOUR MINUTE format from_unix now plus
            unix] UserName[as_str] Vouched
        }
        chancery::protocol::metrics {
            Counters[add_one] Exposition[counters gauge histograms into_text] Histograms[observe]
            Labels days_until
        }
        chancery::protocol::ops {}
        chancery::protocol::ops::approvals {
            AdmitMember Approval[asker summary] ApprovalFile ApprovalState[name] Approve
            DeleteWebhook GetApproval GetWebhook ListApprovalFiles ListApprovals ListMembers Member
            NewWebhook Purpose Reject SetWebhook Webhook
        }
        chancery::protocol::ops::audit { AuditRow Event ListAudit Outcome[ALL name] }
        chancery::protocol::ops::certificates {
            AddCertificates AddedCertificates CertificateChange CheckCertificate CheckedCertificate
            ExportAuthors GetCertificate ListCertificates ListCrls MatchBy Purpose RemoveCertificate
            RemoveCrl State TrustedCertificate TrustedCrl UpdateCertificate
        }
        chancery::protocol::ops::custody { DeletedKey ExportKey ListDeletedKeys UndeleteKey }
        chancery::protocol::ops::grants {
            ChangePassphrase CreateGrant GetGrant Grant ListKeyGrants ListUserGrants RevokeGrant
            SetKeyAdmin
        }
        chancery::protocol::ops::invites {
            AcceptGrantInvite AcceptUserInvite CreateGrantInvite CreateUserInvite GetInvite Invite
            ListInvites NewInvite[path] RevokeInvite
        }
        chancery::protocol::ops::keys {
            CreateKey[named] DeleteKey GetKey GetPublicKey GetRevocationCertificate Key[described]
            KeyChanges ListKeys Role SetKeyExpiry UpdateKey
        }
        chancery::protocol::ops::overview {
            DayOfSignatures ExpiringKey ExpiringToken GetOverview LoneKey Overview
        }
        chancery::protocol::ops::proof {
            Checkpoint ExportAudit ExportLine[VERSION] ExportPart GetCheckpoint LogFault
            LogFaultKind Proof VerifyAudit
        }
        chancery::protocol::ops::revocation { GetRevocation RevocationSettings SetRevocation }
        chancery::protocol::ops::rules {
            FreezeKey GetKeyGuards GetRules KeyGuards Ruled Rules[listed] SetRules StartUnattended
            StopUnattended Trial TryRules UnfreezeKey
        }
        chancery::protocol::ops::second_factor {
            BeginSecondFactor ConfirmSecondFactor CreatePersonalToken GetSecondFactor
            ListPersonalTokens NewPersonalToken NewSeed PersonalToken RecoveryCodes
            RemoveSecondFactor RequireSecondFactor ResetSecondFactor RevokePersonalToken
            SecondFactor
        }
        chancery::protocol::ops::servers { DecideServer ListPendingServers PendingServer Trust }
        chancery::protocol::ops::sessions { ListSessions NewSession Session SignIn SignOut }
        chancery::protocol::ops::signing {
            Allowance CheckSigning RefuseUpload SignData SignOperation[ALL name] SignRpm[options]
            SignRpmHeader SignText Signed TEXT_LIMIT
        }
        chancery::protocol::ops::status { GetStatus SetUp Status }
        chancery::protocol::ops::tokens {
            CreateToken GetToken ListTokens NewToken RevokeToken Token
        }
        chancery::protocol::ops::users {
            Account Authenticate ChangePassword CreateUser DeleteUser GetUser ListUsers UpdateUser
            User UserChanges
        }
        chancery::protocol::ops::verification {
            CheckedSignature FindSigner SignatureVerdict Verification
        }
        chancery::protocol::ops::watch { CheckReady GetMetrics }
        chancery::protocol::ops::workloads {
            CreateWorkload DeleteWorkload ExchangeIdToken GetWorkload ListWorkloads NumericId
            Provider[ALL name named title] WantedWorkload Workload WorkloadToken
        }
        chancery::protocol::wire {
            Answer CLIENT_PORT CaFile[check open verifier] Call[flag new] Client[call new session
            sign_rpms] Error Fields[bool decode encode get names new number required required_text
            text wanted with_bool with_number] Gate Op[check_length payload_limit] Refusal[fields
            from_reply] Space VAULT_NAME VAULT_PORT Version[decode encode encode_length]
        }
        chancery::protocol::wire::auth {
            Key[start tag] Keys[nth offer offered] Mac[finish update] NO_TAG REPLY SUBREPLY
            SUBREQUEST Tag same
        }
        chancery::protocol::wire::batch {
            Message Sub SubReader[next reply] SubWriter[amend close finish reply send] Subreply
        }
        chancery::protocol::wire::client {
            Answer Call[flag new] Client[call new session sign_rpms]
        }
        chancery::protocol::wire::codec {
            Fields[bool decode encode get names new number required required_text text wanted
            with_bool with_number] Malformed Op[check_length payload_limit] Refusal[fields
            from_reply] ReplyHeader[accepted decode encode ok] RequestHeader[authenticated check
            encode] Version[decode encode encode_length] check_inner check_subrequest
        }
        chancery::protocol::wire::codec::chunk {
            Both Decoder[has_ended next] Piece Stream announce
        }
        chancery::protocol::wire::codec::status {
            ALREADY_EXISTS AUTHENTICATION_FAILED CORRUPT_RPM DECRYPT_FAILED IMPORT_PASSPHRASE_ERROR
            INVALID_IMPORT KEY_NOT_FOUND KEY_USER_NOT_FOUND OK ONLY_ONE_KEY_USER UNAUTHENTICATED_RPM
            UNKNOWN_ERROR UNKNOWN_OP UNKNOWN_VERSION UNSUPPORTED_KEYTYPE USER_HAS_KEY_ACCESSES
            USER_NOT_FOUND meaning
        }
        chancery::protocol::wire::frame {
            Source block discard ended_early fields fields_or_end length payload reply_header
            request_header send_payload tag unwatched
        }
        chancery::protocol::wire::link {
            Link[close select] PATIENCE Receiver[has_ended is_quiet piece restart_waiting
            wait_at_most] Sender[end send] Transport WORK_TIME
        }
        chancery::protocol::wire::note { LIMIT as_fields as_payload in_fields in_payload }
        chancery::protocol::wire::responder {
            Responder[await_import batch close reply] unauthenticated
        }
        chancery::protocol::wire::server { Endpoint[new receive] Incoming Kind Request }
        chancery::protocol::wire::session { Session[answer ask close greet is_open request] }
        chancery::protocol::wire::status {
            ALREADY_EXISTS AUTHENTICATION_FAILED CORRUPT_RPM DECRYPT_FAILED IMPORT_PASSPHRASE_ERROR
            INVALID_IMPORT KEY_NOT_FOUND KEY_USER_NOT_FOUND OK ONLY_ONE_KEY_USER UNAUTHENTICATED_RPM
            UNKNOWN_ERROR UNKNOWN_OP UNKNOWN_VERSION UNSUPPORTED_KEYTYPE USER_HAS_KEY_ACCESSES
            USER_NOT_FOUND meaning
        }
        chancery::protocol::wire::tls {
            Acceptor[new] Dialer[address dial dial_any new renewable] OWN_VAULT ROLL_CALL
            server_name tune
        }
        chancery::rpm {
            Error Head[bytes check_payload header_sha256 is_v6 main_header main_header_offset
            needs_payload package parse payload_check prefix read wanted with_prefix] MAX_FIELD
            MAX_HEAD MAX_SIGNATURES Malformed Package[nevra] PackageSignature PayloadCheck[finish
            update] Result Scope SignOptions Signed has_payload_signature is_signed
            looks_like_header sign signatures verify verify_header
        }
        chancery::saved { secret_file without_bom }
        chancery::trust {
            Accepted[anchor end_entity rights] Bundle[into_certificates into_chain parse
            parse_for_store pem read] CHAIN_LIMIT Certificate[common_name der email fingerprint
            from_der from_x509 is_ca is_proxy is_signed_by issuer not_after not_before pem
            single_attribute subject x509] Crl[der fingerprint from_der is_signed_by issuer
            names_as_issuer next_update pem replaces revoked_count this_update] Error[sentence
            with_causes] Fingerprint[of with_colons] Identity[chain key leaf load load_asking new]
            Link Policy[CHAIN_HARD CHAIN_SOURCE CRL LEAF_HARD LEAF_ONLY LEAF_SOURCE OCSP PREFER_CRL
            PRESETS bits from_bits has] Problem ProblemKind Purpose Rejected Report[problems_at
            rights_in_words] ReportedLink ReportedProblem Rights[all allows is_narrowed list none
            parse within] Role Settings[is_current parse_responder] Summary Verdict[accepted anchor
            end_entity has path problems] Verifier[from_file known_revocation new system_anchors
            verify verify_offline with_crls with_knowledge with_proxies with_proxies_under
            with_revocation] When leaf_first parse_presented printable read_certificates read_file
            read_limited
        }
        chancery::trust::client {
            Doubt[about covers pardon] Options[verifier] Pardon Remembered[add at for_this_user
            forget list pardons] Server address config examine probe
        }
        chancery::trust::proxy {
            Delegation[issue] Passes Rights[all allows is_narrowed list none parse within]
            rights_passed_by
        }
        chancery::trust::revocation {
            Knowledge[kept_in recall save] Mechanism Memory Policy[CHAIN_HARD CHAIN_SOURCE CRL
            LEAF_HARD LEAF_ONLY LEAF_SOURCE OCSP PREFER_CRL PRESETS bits from_bits has] Record
            Revocation[is_hold] Settings[is_current parse_responder] Status read_limited
        }
        chancery::trust::time { SKEW now parse rfc3339 }
        chancery::trust::tls {
            ClientAuth Names ServerIdentity[current new replace] chain_pem client_config
            client_config_judged_by parse_chain peer_chain provider server_config
        }
        chancery::vault {
            KdfCost[DEFAULT_MIB LEAST_MIB MOST_MIB] MasterKey[generate parse] MasterKeys[is_set]
            Settings Vault[call close first_admin lift_approvals open operations recover_user
            refuse_a_mirror rotate_master_key setup_code use_master_keys] purge_deleted_keys
        }
        chancery::vault::audit {
            Entry[new] GENESIS Recorder[depth has_room_for_a_stranger record start] append hash
            read_row
        }
        chancery::vault::backup { Backup[item] Filled check move_over restore write }
        chancery::vault::checkup { Finding NOTICE database }
        chancery::vault::db {
            Column Db[begin close connect engine open snapshot take_trouble wipe_log write]
            Engine[like name] Location[default_file engine new] Row[values] Sql Tx[commit] Value
            containing
        }
        chancery::vault::db::copy { Item Load[begin finish take] damaged dump }
        chancery::vault::db::files {
            MOVED Use[shared sole] create parent remove require set_aside suffixed sync
        }
        chancery::vault::db::migrate { COPY_SUFFIX MIGRATIONS apply require_known version }
        chancery::vault::front {
            Entry Fact Front[call_anonymously close note_accepted open proof was_accepted] Held
            Proof Visit[admit allowance announce caller check_key commit describe_data
            describe_package describe_text due follow_with hold_instead issue_token new note_key now
            pass_on recognise record_signature refuse require_user rewrap_key sign_in
            token_passphrase user] check_new_key
        }
        chancery::vault::proof {
            CHECKPOINT_FILE Checker[feed finish new starting_at] KEY_FILE Witness[existing resume]
            parse_checkpoint verify_database verify_export
        }
        chancery::vault::trust { Reply }
        chancery::vault::wire { Service[dial serve] StoredCas }
        chancery::web { App[new router] Listener[serve] Settings[origin] Shared }
        chancery::web::api { document }
        chancery::web::portal { route_table }
    };
    assert_eq!(paths, 639, "a released path was taken off this list");
}
