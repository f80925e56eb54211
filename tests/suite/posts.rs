//! Managing posts, and what a reader sees of a post that is still locked.

use crate::prelude::*;

pub const BODY: &str = "One.\n\nTwo.\n\nThe secret.";

/// Creates a post and returns its id. The post is published and has `BODY` unless `settings` says otherwise.
pub async fn post(site: &TestWorkspace, slug: &str, settings: Value) -> String {
    let mut post = json!({"title": "Glazes", "slug": slug, "body": BODY, "published": true});
    post.as_object_mut().unwrap().extend(settings.as_object().unwrap().clone());
    site.create("/posts", post).await
}

pub async fn gated(site: &TestWorkspace, slug: &str, form: &Form<'_>) -> String {
    post(site, slug, json!({"gated_form_id": form.id, "gate_after_paragraph": 2})).await
}

pub fn read<'a>(site: &'a TestWorkspace, post: &str) -> Request<'a> {
    site.request("GET", &format!("/public/v1/posts/{post}"))
}

#[test]
fn a_post_is_public_only_while_it_is_published() {
    scenario(async |site| {
        let parts = json!({"components": [{"type": "chart", "z": 1, "a": 2}], "sources": ["A book"]});
        let mut draft = json!({"title": "Ash Glazes!", "body": "**Hi** <script>x</script>"});
        draft.as_object_mut().unwrap().extend(parts.as_object().unwrap().clone());
        let path = format!("/posts/{}", site.create("/posts", draft.clone()).await);
        assert_includes(&site.get(&path).await, draft);
        read(site, "ash-glazes").await.refused(404, "post not found");

        site.patch(&path, json!({"published": true, "title": "Ash"})).await.expect(200);
        let open = read(site, "ash-glazes").header("origin", "https://site.test").await;
        assert_eq!(open.header("access-control-allow-origin"), Some("https://site.test"));
        assert_includes(&open.data(), json!({"body_html": "<p><strong>Hi</strong> </p>\n", "is_gated": false}));
        assert_includes(&open.data(), parts);
        assert_eq!(pluck(&site.list("/posts").await, "title"), json!(["Ash"]));

        site.post("/posts", json!({"title": "x", "slug": "ash-glazes"})).await.refused(409, "slug");
        site.delete(&path).await.expect(204);
        read(site, "ash-glazes").await.expect(404);
        assert!(!json!(site.dump().await).to_string().contains("#post"));
    });
}

#[test]
fn a_post_that_cannot_be_stored_is_refused_with_the_cause() {
    scenario(async |site| {
        let form = |id: &str, schema: Value| json!({"type": "contact_form", "id": id, "schema": schema});
        let no_email = site.form(json!({"schema": {"fields": [{"key": "email", "type": "email"}]}})).await;
        let foreign = site.test_app.site("Other").await.form(json!({})).await.id;
        for (field, value, status, cause) in [
            ("title", json!(" "), 400, "title"),
            ("url", json!("javascript:x"), 400, "url"),
            ("bdoy", json!(""), 400, "bdoy"),
            ("gate_after_paragraph", json!("two"), 400, "gate_after_paragraph"),
            ("body", json!("a".repeat(128 * 1024 + 1)), 413, "128 KB"),
            ("body", json!("&".repeat(128 * 1024)), 413, "as HTML"),
            ("body", json!(">".repeat(128 * 1024)), 413, "as HTML"),
            ("components", json!([{"type": "contact_form"}]), 400, "components[0].id"),
            ("components", json!([form("a", json!(null)), form("a", json!(null))]), 400, "components[1].id"),
            ("components", json!([form("a", json!([]))]), 400, "components[0].schema"),
            ("gated_form_id", json!(no_email.id), 400, "requires email"),
            ("gated_form_id", json!(foreign), 400, "names no form"),
        ] {
            let mut post = json!({"title": "Glazes"});
            post[field] = value;
            site.post("/posts", post).await.refused(status, cause);
        }
        let longest = &"A \"quoted\" line.\n\n".repeat(8000)[..128 * 1024];
        let id = post(site, "long", json!({"body": longest})).await;
        assert_eq!(read(site, "long").await.data()["body"], longest);
        site.post(&format!("/posts/{id}/enable-gating"), json!({"gate_after_paragraph": 99_999})).await.expect(200);
    });
}

#[test]
fn enabling_gating_is_idempotent_and_makes_one_default_form() {
    scenario(async |site| {
        let parts = json!({"excerpt": "About ash", "components": [{"type": "chart"}], "sources": ["A book"]});
        let ids = [post(site, "a", parts).await, post(site, "b", json!({})).await];
        let enable = |id: &str, body| site.admin("POST", &format!("/posts/{id}/enable-gating")).json(body);
        let first = race([&ids[0], &ids[1], &ids[0]].map(|id| enable(id, json!({})))).await;
        let forms = site.list("/forms").await;
        assert_eq!(pluck(&forms, "slug"), json!(["default-lead-capture"]));
        for reply in &first {
            assert_includes(&reply.data(), json!({"gated_form_id": forms[0]["id"], "gate_after_paragraph": 2}));
        }

        let locked = read(site, "a").await;
        assert_eq!(locked.header("cache-control"), Some("private, no-store"));
        let fields = ["name", "email", "company_name", "message"].map(|key| json!({"key": key}));
        let expected = json!({
            "is_gated": true, "body": "One.\n\nTwo.", "body_html": "<p>One.</p>\n<p>Two.</p>\n", "excerpt": "About ash",
            "components": [], "sources": [], "gate_after_paragraph": 2, "gated_form_slug": "default-lead-capture",
            "gated_form_name": "Lead capture", "gated_form_fields": fields,
        });
        assert_includes(&locked.data(), expected);

        for (asked, teaser) in [(json!(1), "One."), (json!(null), "One."), (json!(9), "One.\n\nTwo."), (json!(-1), "")]
        {
            enable(&ids[0], json!({"gate_after_paragraph": asked})).await.expect(200);
            assert_eq!(read(site, "a").await.data()["body"], teaser);
        }

        let lead = site.request("POST", "/api/forms/default-lead-capture").json(json!({"email": ADA}));
        lead.await.expect(200);
        let open = site.post(&format!("/posts/{}/disable-gating", ids[0]), json!({})).await.data();
        assert_includes(&open, json!({"gated_form_id": null, "gate_after_paragraph": null}));
        assert_eq!(read(site, "a").await.data()["body"], BODY);
        assert_eq!(site.list(&format!("/submissions?post_id={}", ids[0])).await.len(), 1);
    });
}

#[test]
fn a_gate_cannot_be_deleted_or_stop_requiring_email() {
    scenario(async |site| {
        let (form, next) = (site.form(json!({})).await, site.form(json!({})).await);
        rule(site, json!({"type": "form_submission", "form_id": form.id}), json!([{"type": "add_tag", "tag": "x"}]))
            .await;
        let (a, b) = (gated(site, "a", &form).await, gated(site, "b", &form).await);
        let delete = format!("{}?confirm=true", form.path());
        site.delete(&delete).await.refused(409, "gates 2 post");
        assert_eq!(site.list("/automations").await.len(), 1);
        let lax = json!({"schema": {"fields": [{"key": "name", "type": "text"}]}});
        site.patch(&form.path(), lax).await.refused(400, "must require email");

        site.patch(&format!("/posts/{a}"), json!({"gated_form_id": next.id})).await.expect(200);
        site.delete(&format!("/posts/{b}")).await.expect(204);
        site.delete(&delete).await.expect(204);
        site.delete(&next.path()).await.refused(409, "gates 1 post");
    });
}

#[test]
fn of_gating_a_post_and_deleting_its_form_only_one_wins() {
    scenario(async |site| {
        for round in 0..5 {
            let form = site.form(json!({})).await;
            let path = format!("/posts/{}", post(site, &format!("p{round}"), json!({})).await);
            let gate = site.admin("PATCH", &path).json(json!({"gated_form_id": form.id}));
            let replies = race([gate, site.admin("DELETE", &form.path())]).await;
            assert!(matches!((replies[0].status, replies[1].status), (200, 409) | (400, 204)), "{replies:?}");
        }
    });
}

#[test]
fn what_names_a_post_must_name_one_of_its_workspace() {
    scenario(async |site| {
        let (id, other) = (post(site, "glazes", json!({})).await, site.test_app.site("Other").await);
        let (unlocking, trigger) = (json!({"unlock_post_id": id}), json!({"type": "post_unlocked", "post_id": id}));
        let actions = json!([{"type": "add_tag", "tag": "Reader"}]);
        other.post("/forms", json!({"name": "x", "on_submit": unlocking})).await.refused(400, "unlock_post_id");
        let theirs = other.form(json!({})).await.path();
        other.patch(&theirs, json!({"on_submit": unlocking})).await.refused(400, "unlock_post_id");
        let foreign = json!({"name": "x", "trigger": trigger, "actions": actions});
        other.post("/automations", foreign).await.refused(400, "names no post");
        for (method, suffix) in
            [("GET", ""), ("PATCH", ""), ("DELETE", ""), ("POST", "/enable-gating"), ("POST", "/disable-gating")]
        {
            other.admin(method, &format!("/posts/{id}{suffix}")).await.refused(404, "post not found");
        }
        assert!(other.list("/posts").await.is_empty());

        rule(site, trigger, actions).await;
        let sentence = "When someone unlocks the Glazes post, it adds the Reader tag to the contact.";
        assert_eq!(site.list("/automations").await[0]["sentence"], sentence);
        site.delete(&format!("/posts/{id}")).await.refused(409, "1 automation rule");
        site.delete(&format!("/posts/{id}?confirm=true")).await.expect(204);
        assert!(site.list("/automations").await.is_empty());
    });
}

#[test]
fn a_slug_that_two_workspaces_have_needs_a_hint() {
    scenario(async |site| {
        let other = site.test_app.site("Other").await;
        let (ours, theirs) = (post(site, "a", json!({})).await, post(&other, "a", json!({})).await);
        read(site, "a").await.refused(400, "post slug is ambiguous");
        assert_eq!(read(site, "a").header("x-tenant-id", &other.id).await.data()["id"], theirs);
        assert_eq!(read(site, "a").api_key(&site.relay_key).await.data()["id"], ours);
        assert_eq!(read(site, &ours).await.data()["slug"], "a");
        read(site, "a").api_key("wrong").await.refused(401, "not known");
        read(site, &ours).api_key("wrong").await.refused(401, "not known");
        read(site, &ours).api_key(&other.relay_key).await.refused(403, "relay key");
    });
}

/// Generates random Markdown in which every word is unique. A word's prefix says whether the teaser may show it.
struct Writer {
    random: fastrand::Rng,
    words: usize,
    /// The prefix for new words: `open` in the teaser, or `shut` in the locked part.
    half: &'static str,
    /// The link and footnote definitions to put before the first block and after the last.
    around: [Vec<String>; 2],
}

impl Writer {
    fn word(&mut self) -> String {
        self.words += 1;
        format!("{}{}é", self.half, self.words)
    }

    /// Adds a link or footnote definition and returns its label. A definition at the end of the post is locked even if
    /// the teaser refers to it. A footnote is locked wherever it is defined.
    fn define(&mut self, mark: &str) -> String {
        let (label, side) = (self.word(), self.random.usize(..2));
        let half = if side == 1 || mark == "^" { "shut" } else { self.half };
        self.around[side].push(format!("[{mark}{label}]: /{half}{} \"{half}title\"", self.words));
        label
    }

    fn line(&mut self) -> String {
        let (first, word) = (self.word(), self.word());
        match self.random.u8(..8) {
            0 => format!("{first} [*{word}*][{}]", self.define("")),
            1 => format!("{first} [{}]", self.define("")),
            2 => format!("{first} [{}][]", self.define("")),
            3 => format!("{first} [![{word}][{}]][{}]", self.define(""), self.define("")),
            4 => format!("{first}[^{}]", self.define("^")),
            _ => format!("{first} `{word}`"),
        }
    }

    fn block(&mut self) -> String {
        let [a, b, c] = [(); 3].map(|()| self.word());
        match self.random.u8(..10) {
            0 => format!("## {}", self.line()),
            1 => format!("{a}\n==="),
            2 => format!("```\n{a}\n\n{b}\n```"),
            // The HTML comment stops this list from merging with a following list.
            3 => format!("- {a}\n\n- {}\n\n  {b}\n\n<!-- -->", self.line()),
            4 => format!("| {a} | {b} |\n|---|---|\n| {c} | {} |", self.line()),
            5 => format!("> {a}\n>\n> {}\n>\n> [^{b}]: shutnote", self.line()),
            6 => format!("<div>\n{a}\n</div>"),
            _ => format!("{}\n{}", self.line(), self.line()),
        }
    }
}

#[test]
fn no_text_of_the_locked_half_is_anywhere_in_a_locked_reply() {
    scenario(async |site| {
        let path = format!("/posts/{}", gated(site, "a", &site.form(json!({})).await).await);
        for seed in 0..150 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (count, asked, newline) = (random.usize(1..8), random.usize(..9), ["\n", "\r\n"][random.usize(..2)]);
            let shown = asked.min(count - 1);
            let mut writer = Writer { random, words: 0, half: "open", around: Default::default() };
            let mut blocks: Vec<_> = (0..shown).map(|_| writer.block()).collect();
            let last_open = (shown > 0).then(|| blocks[shown - 1].clone());
            writer.half = "shut";
            blocks.extend((shown..count).map(|_| writer.block()));
            let [before, after] = writer.around;
            let body = [before, blocks, after].concat().join("\n\n").replace('\n', newline);
            let parts = json!([{"text": "shutpart"}]);
            let post = json!({"body": body, "gate_after_paragraph": asked, "components": parts, "sources": parts});
            site.patch(&path, post).await.expect(200);

            let reply = read(site, "a").await.expect(200);
            assert!(!format!("{reply:?}").contains("shut"), "seed {seed}:\n{body}\n\ngave {}", reply.text);
            // Check that the teaser includes its last block, so that an empty teaser cannot pass the test.
            if let Some(block) = last_open {
                let word = block.split(|c: char| !c.is_alphanumeric()).find(|word| word.starts_with("open")).unwrap();
                assert!(text(&reply.data()["body_html"]).contains(word), "seed {seed}:\n{body}\n\ngave {}", reply.text);
            }
        }
    });
}
