//! Every public path of `postern-core` 0.1 must keep compiling. These lists are that release's, and never change.

#![allow(deprecated, unused_imports)]

use postern_core::{App, Error, Result, env, start_logging};

use crate::prelude::*;

mod paths {
    mod access {
        use postern_core::access::{Bearer, Grant, Presented, authenticate, presented_key, resolve, unknown_key};
    }
    mod address {
        use postern_core::address::{Address, InvalidAddress};
    }
    mod automations {
        use postern_core::automations::{MailText, Subject};
    }
    mod automations_campaigns {
        use postern_core::automations::campaigns::{
            Campaign, CampaignSettings, Enrolment, SHELF, Step, advance, create, delete, enrolment_key, letter, update,
        };
    }
    mod automations_rules {
        use postern_core::automations::rules::{
            Action, Condition, MAX_DEPTH, Names, Op, Reference, Rule, RuleSentence, RuleSettings, RuleView, SHELF,
            Trigger, TriggerType, create, delete, delete_triggered_by, get, list, naming, reply_letter, run, sentences,
            update,
        };
    }
    mod automations_tasks {
        use postern_core::automations::tasks::{
            Task, TaskFilter, TaskSettings, complete, create, delete, get, key, list, update,
        };
    }
    mod automations_webhooks {
        use postern_core::automations::webhooks::{
            Health, Manager, SHELF, Webhook, WebhookSettings, WebhookView, create, delete, get, list, queue, update,
        };
    }
    mod automations_webhooks_deliveries {
        use postern_core::automations::webhooks::deliveries::{
            Attempt, Delivery, DeliveryStatus, Outcome, Request, conclude, list, prepare, replay, send_test,
        };
    }
    mod automations_webhooks_guard {
        use postern_core::automations::webhooks::guard::{Refusal, check_url, is_public, vet};
    }
    mod automations_webhooks_payload {
        use postern_core::automations::webhooks::payload::{Payload, real, sample};
    }
    mod aws {
        use postern_core::aws::{Connector, config, config_from_env, tls};
    }
    mod body {
        use postern_core::body::{
            Body, BodyError, Fields, MAX_BYTES, MAX_DEPTH, MAX_FIELDS, MAX_WIRE_BYTES, as_bool, check_names, excerpt,
            is_blank, is_truthy, pairs, parse, segments, sole, stored_size, text,
        };
    }
    mod check {
        use postern_core::check::{abridged, capitalised, count, line, one_line, optional, range, size, text, web_url};
    }
    mod clock {
        use postern_core::clock::{Clock, DAY, HOUR, InvalidTime, MINUTE, Time};
    }
    mod contacts {
        use postern_core::contacts::{
            Consent, Contact, ContactFilter, ContactSettings, Edit, Person, Profile, Reason, Slot, Suppression, Tag,
            add_note, create, get, id_of, key, list, partition, suppress, update,
        };
    }
    mod contacts_import {
        use postern_core::contacts::import::{Batch, Remark, Report, import};
    }
    mod contacts_timeline {
        use postern_core::contacts::timeline::{Entry, EntryView, Happening, RegistrationStatus, entries};
    }
    mod contacts_unsubscribe {
        use postern_core::contacts::unsubscribe::{PATH, inspect, link, unsubscribe};
    }
    mod env {
        use postern_core::env::{Missing, optional, required};
    }
    mod erasure {
        use postern_core::erasure::{
            delete_event, delete_form, delete_post, erase_contact, purge_contact, purge_form, purge_workspace,
        };
    }
    mod error {
        use postern_core::error::{Code, Details, Error, FieldFault, Result, chain};
    }
    mod events {
        use postern_core::events::{
            Closed, ConsentMode, Description, Event, EventSettings, EventView, Hosted, HostedKeys, Price, SHELF, Seats,
            create, get, key, list, open, remove, update,
        };
    }
    mod events_calendar {
        use postern_core::events::calendar::{CONTENT_TYPE, feed, file};
    }
    mod events_feed {
        use postern_core::events::feed::{MAX_EVENTS, upcoming};
    }
    mod events_held {
        use postern_core::events::held::{discard, hold, release};
    }
    mod events_letters {
        use postern_core::events::letters::letter;
    }
    mod events_links {
        use postern_core::events::links::{Errand, Stage, follow};
    }
    mod events_registrations {
        use postern_core::events::registrations::{
            Guest, Registration, RegistrationFilter, RegistrationView, Standing, Status, cancel, erase, find, key,
            list, purge,
        };
    }
    mod events_signup {
        use postern_core::events::signup::{Declined, Signup, register};
    }
    mod events_waiting {
        use postern_core::events::waiting::promote;
    }
    mod export {
        use postern_core::export::{Export, Format, Options, contacts, submissions};
    }
    mod followups {
        use postern_core::followups::plan;
    }
    mod followups_feedback {
        use postern_core::followups::feedback::suppress;
    }
    mod followups_letters {
        use postern_core::followups::letters::{Ending, compose, conclude};
    }
    mod forms {
        use postern_core::forms::{
            Form, FormSettings, FormView, KEY_KIND, OnSubmit, PublicForm, RateLimit, SHELF, SLUGS, StoreIp,
            UndeclaredFields, Verification, count_gate, create, find, get, key, remove, rotate_key, update,
        };
    }
    mod forms_domains {
        use postern_core::forms::domains::{Domain, InvalidDomain, allows, redirect};
    }
    mod forms_names {
        use postern_core::forms::names::{
            DEFAULT_HONEYPOTS, EMAIL, Likeness, MAX_NAME, is_ignored, is_wrapper, label, meaning,
        };
    }
    mod forms_quota {
        use postern_core::forms::quota::Place;
    }
    mod forms_reading {
        use postern_core::forms::reading::{Controls, Reading, Role, Roles, Rules, read};
    }
    mod forms_schema {
        use postern_core::forms::schema::{FieldError, InvalidSchema, Schema};
    }
    mod http {
        use postern_core::http::{
            Body, Data, ErrorBody, Notice, Request, RequestExt, Response, ResponseExt, bearer, cacheable, cors, empty,
            error, invoke, json, page, redirect, refusal, serve, typed,
        };
    }
    mod ids {
        use postern_core::ids::{
            CampaignId, CompanyId, ContactId, DeliveryId, EventId, FormId, InvalidId, JobId, PostId, RuleId,
            SubmissionId, TaskId, WebhookId, WorkspaceId, random,
        };
    }
    mod intake {
        use postern_core::intake::{
            InlineReceipt, InlineStatus, Lookup, Outcome, Receipt, Refusal, look_up, spam_check, submit, submit_inline,
        };
    }
    mod intake_rsvp {
        use postern_core::intake::rsvp::{Outcome, Refusal, register};
    }
    mod mail {
        use postern_core::mail::{Attachment, Block, Letter};
    }
    mod mail_caps {
        use postern_core::mail::caps::admit;
    }
    mod outbox {
        use postern_core::outbox::{
            About, CampaignStep, Change, Dispatch, Fact, FailedJob, Failure, Job, Lane, Mail, Message, Occasion,
            Record, RegistrationMail, SHARDS, Ticket, Topic, WebhookCall, back_off, claim, discard, failed_jobs, find,
            return_lease, take_lease, try_again, unqueued,
        };
    }
    mod patch {
        use postern_core::patch::{Patch, apply, read, refusal};
    }
    mod posts {
        use postern_core::posts::{
            Attribution, ContactForm, GateView, Gating, Post, PostHead, PostSettings, PostView, PublicPost, SHELF,
            SLUGS, check_patched_unlock_target, check_unlock_target, create, disable_gating, enable_gating, find,
            first_behind, get, key, list, remove, update,
        };
    }
    mod posts_teaser {
        use postern_core::posts::teaser::cut;
    }
    mod rate {
        use postern_core::rate::{Counter, Outcome, Window, network};
    }
    mod readers {
        use postern_core::readers::read;
    }
    mod reports_attention {
        use postern_core::reports::attention::{Concern, Kind, list};
    }
    mod reports_counters {
        use postern_core::reports::counters::{Lane, apply, count_view};
    }
    mod reports_summary {
        use postern_core::reports::summary::{DayTotal, FormTotal, PostTotal, Summary, SummaryFilter, summary};
    }
    mod spam {
        use postern_core::spam::{Band, Evidence, SpamSettings, Verdict, score};
    }
    mod submissions {
        use postern_core::submissions::{
            Note, Progress, Status, Submission, SubmissionFilter, SubmissionView, Terms, delete, find, get, key, list,
            mark_as_spam, of_form, release, remove, source, timeline,
        };
    }
    mod submissions_confirmation {
        use postern_core::submissions::confirmation::{
            Confirmed, DeadLink, Link, PATH, Waiting, confirm, inspect, letter,
        };
    }
    mod submissions_digest {
        use postern_core::submissions::digest::{letter, run, schedule};
    }
    mod submissions_notification {
        use postern_core::submissions::notification::letter;
    }
    mod submissions_unlock {
        use postern_core::submissions::unlock::{by_contact, by_ip_hash, by_token};
    }
    mod table {
        use postern_core::table::{
            Cursor, FORMAT_VERSION, Found, Index, Item, Key, ListReader, Listing, Page, Paging, RawKey, Shelf, Span,
            Stored, Table, Transaction, Update, retry, shard,
        };
    }
    mod token {
        use postern_core::token::{Claims, Signer, hmac, keyed_hash};
    }
    mod workspaces {
        use postern_core::workspaces::{
            Host, Tenancy, Workspace, WorkspaceSettings, WorkspaceView, create, delete, find, key, list, rotate_key,
            update_settings, update_tenancy,
        };
    }
    mod workspaces_keys {
        use postern_core::workspaces::keys::{KeyHash, KeyKind, claim};
    }
    mod workspaces_slugs {
        use postern_core::workspaces::slugs::{Resolved, Slugs, check};
    }
}

#[test]
fn a_program_written_against_the_old_names_still_works() {
    use postern_core::address::Address;
    use postern_core::contacts::{self, Person};
    use postern_core::outbox::Change;
    use postern_core::{forms, workspaces};

    scenario(async |site| {
        let form = site.form(json!({})).await;
        form.lead(ADA).await.expect(200);
        let (app, id) = (&site.app, site.id.parse().unwrap());
        let workspace = workspaces::find(app, id).await.unwrap().unwrap();
        let contact = contacts::id_of(&workspace, &Address::parse(ADA).unwrap());
        let found = app.table.get_many([contacts::key(id, contact).raw()]).await.unwrap();
        assert!(Person::among(&found, id, contact).unwrap().is_known());

        let stored = forms::SHELF.get(&app.table, id, form.id.parse().unwrap()).await.unwrap();
        site.patch(&form.path(), json!({"name": "Changed"})).await.expect(200);
        let (mut conditional, mut unconditional) = (Change::new(app, id), Change::new(app, id));
        conditional.delete(&stored);
        assert!(conditional.commit(app).await.unwrap_err().is_stale());
        unconditional.remove(&forms::key(stored.id));
        unconditional.commit(app).await.unwrap();
        site.admin("GET", &form.path()).await.expect(404);
    });
}
