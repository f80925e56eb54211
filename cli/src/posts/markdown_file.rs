//! One Markdown file as a post, with front matter as Hugo, Jekyll and Astro write it.

use std::path::Path;

use jiff::Timestamp;
use jiff::civil::Date;
use serde_json::{Value, json};
use url::Url;

use crate::config_document::Document;
use crate::dates;
use crate::diff::Fields;
use crate::error::{Failure, Result};
use crate::output::plain;

pub struct Post {
    pub front: Document,
    pub slug: String,
    /// The settings that the file controls, under the API's field names.
    pub settings: Fields,
    pub gate: Gate,
}

#[derive(Debug, PartialEq)]
pub enum Gate {
    /// The front matter has no gate settings, so a gate set elsewhere is kept.
    AsItIs,
    Open,
    Closed {
        form: Option<String>,
        after_paragraph: Option<Value>,
    },
}

/// Returns `None` for a file with no front matter, which Hugo, Jekyll and Astro do not treat as a post either.
pub fn read(path: &Path, text: &str, base_url: Option<&Url>, now: Timestamp) -> Result<Option<Post>> {
    let Some((front, body)) = split(path, text)? else { return Ok(None) };
    let front_matter = FrontMatter(&front);
    let title =
        front_matter.text(&["title"])?.ok_or_else(|| front.mistake("title", "the front matter needs a title"))?;
    let (file_date, name) = name_of(path);
    let slug = slugify(front_matter.text(&["slug"])?.as_deref().unwrap_or(&name));
    if slug.is_empty() {
        return Err(front.mistake("slug", "no slug can be made of this name; give one in the front matter"));
    }

    let starts = front_matter.time(&["publishDate", "pubDate", "pubDatetime", "date"])?.or(file_date);
    let is_due =
        starts.is_none_or(|time| time <= now) && front_matter.time(&["expiryDate"])?.is_none_or(|time| time > now);
    let is_draft = front_matter.flag("draft")? == Some(true)
        || front_matter.published(now)? == Some(false)
        || path.components().any(|part| part.as_os_str() == "_drafts");

    let mut settings = Fields::new();
    let mut set = |name: &str, value: Value| settings.insert(name.to_owned(), value);
    set("title", title.split_whitespace().collect::<Vec<_>>().join(" ").into());
    set("slug", slug.clone().into());
    set("excerpt", front_matter.text(&["excerpt", "summary", "description"])?.into());
    set("body", body.trim_start_matches('\n').trim_end().into());
    set("published", (is_due && !is_draft).into());
    for list in ["components", "sources"] {
        set(list, front_matter.get(&[list]).map_or(json!([]), |(_, value)| value.clone()));
    }
    if let Some(url) = address(front_matter.text(&["url", "permalink"])?, base_url, &slug) {
        set("url", url.into());
    }
    let gate = front_matter.gate()?;
    Ok(Some(Post { front, slug, settings, gate }))
}

/// Splits the front matter from the body. The opening fence becomes a blank line, so that the parsers' line numbers
/// match the file's.
fn split<'a>(path: &Path, text: &'a str) -> Result<Option<(Document, &'a str)>> {
    let start = text.len() - text.trim_start().len();
    let mut lines = text[start..].split_inclusive('\n');
    let opening = lines.next().unwrap_or_default();
    let fence = opening.trim_end();
    if !matches!(fence, "---" | "+++") {
        return Ok(None);
    }
    let mut front_matter = "\n".repeat(1 + text[..start].matches('\n').count());
    let (opens_on, mut end) = (front_matter.len(), start + opening.len());
    for line in lines {
        end += line.len();
        if line.trim_end() == fence || (fence == "---" && line.trim_end() == "...") {
            let front =
                if fence == "---" { Document::yaml(path, &front_matter) } else { Document::toml(path, &front_matter) };
            return Ok(Some((front?, &text[end..])));
        }
        front_matter.push_str(line);
    }
    Err(Failure::at_line(path, opens_on, format_args!("the front matter that opens here has no closing {fence}")))
}

/// The date and name in a post's path. A page bundle's `index.md` takes its folder's name, and Jekyll puts the date
/// before the name.
fn name_of(path: &Path) -> (Option<Timestamp>, String) {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let name = match path.file_stem() {
        Some(stem) if stem == "index" => path.parent().and_then(Path::file_name),
        stem => stem,
    };
    let name = name.unwrap_or_default().to_string_lossy();
    let dated = name.split_at_checked(10).and_then(|(date, rest)| {
        let date = date.parse::<Date>().ok()?.in_tz("UTC").ok()?.timestamp();
        Some((Some(date), rest.strip_prefix('-')?.to_owned()))
    });
    dated.unwrap_or((None, name.into_owned()))
}

fn slugify(name: &str) -> String {
    let name = name.to_lowercase().replace(['\'', '’'], "");
    let words = name.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-")
}

/// The page's full URL, if the front matter and `--base-url` are enough to tell.
fn address(given: Option<String>, base: Option<&Url>, slug: &str) -> Option<String> {
    // A Jekyll permalink pattern, such as `/:year/:title`, is not the URL of a page.
    match given.filter(|given| !given.contains("/:")) {
        Some(given) => Url::options().base_url(base).parse(&given).ok().map(String::from),
        None => Some(format!("{}/{slug}/", base?.as_str().trim_end_matches('/'))),
    }
}

struct FrontMatter<'a>(&'a Document);

impl FrontMatter<'_> {
    /// The first of these fields that has a value. Hugo ignores case, and keeps a site's own fields under `params`.
    fn get(&self, names: &[&str]) -> Option<(&str, &Value)> {
        let params = self.0.fields.get("params").and_then(Value::as_object).into_iter().flatten();
        let fields = self.0.fields.iter().chain(params).filter(|(_, value)| !value.is_null() && *value != "");
        let fold = |name: &str| name.replace(['_', '-', ' '], "").to_lowercase();
        let found = names.iter().find_map(|name| fields.clone().find(|(given, _)| fold(given) == fold(name)));
        found.map(|(name, value)| (name.as_str(), value))
    }

    fn text(&self, names: &[&str]) -> Result<Option<String>> {
        match self.get(names) {
            Some((name, Value::Array(_) | Value::Object(_))) => {
                Err(self.0.mistake(name, format_args!("{name} must be text; put it in quotes")))
            }
            found => Ok(found.map(|(_, value)| plain(value).trim().to_owned())),
        }
    }

    /// Jekyll's YAML also has `yes` and `no`.
    fn flag(&self, name: &str) -> Result<Option<bool>> {
        let Some((name, value)) = self.get(&[name]) else { return Ok(None) };
        match plain(value).trim().to_lowercase().as_str() {
            "true" | "yes" | "on" | "1" => Ok(Some(true)),
            "false" | "no" | "off" | "0" => Ok(Some(false)),
            _ => Err(self.0.mistake(name, format_args!("{name} must be true or false"))),
        }
    }

    /// Jekyll's `published` is a flag, and Hugo's a date.
    fn published(&self, now: Timestamp) -> Result<Option<bool>> {
        self.flag("published")
            .or_else(|mistake| Ok(self.time(&["published"]).map_err(|_| mistake)?.map(|time| time <= now)))
    }

    fn time(&self, names: &[&str]) -> Result<Option<Timestamp>> {
        let Some((name, value)) = self.get(names) else { return Ok(None) };
        let time = dates::parse(plain(value).trim(), None);
        time.map(Some).map_err(|_| self.0.mistake(name, format_args!("{name} must be a date such as 2027-05-01")))
    }

    fn gate(&self) -> Result<Gate> {
        let form = self.text(&["gate_form"])?;
        let after_paragraph = self.get(&["gate_after_paragraph"]).map(|(_, value)| value.clone());
        Ok(match self.flag("gated")? {
            Some(false) => Gate::Open,
            None if form.is_none() && after_paragraph.is_none() => Gate::AsItIs,
            _ => Gate::Closed { form, after_paragraph },
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn post(path: &str, text: &str) -> Result<Option<Post>> {
        read(
            path.as_ref(),
            text,
            Some(&"https://site.test/blog".parse().unwrap()),
            "2027-01-01T00:00Z".parse().unwrap(),
        )
    }

    #[test]
    fn the_three_generators_give_the_same_post() {
        let files = [
            (
                "posts/first-firing/index.md",
                "+++\nTitle = 'Kiln'\ndate = 2026-05-01T10:00:00+02:00\ndraft = false\nsummary = 'Hot'\n+++\n\nA\n\n---\n\nB\n",
            ),
            (
                "_posts/2026-05-01-first-firing.markdown",
                "---\nlayout: post\ntitle: Kiln\ndate: 2026-05-01 10:00:00 +0200\nexcerpt: >\n  Hot\n---\nA\n\n---\n\nB",
            ),
            (
                "blog/First Firing.md",
                "\n--- \ntitle: 'Kiln'\ndescription: Hot\npubDate: 'Jul 08 2026'\ntags: [a]\n---\nA\n\n---\n\nB",
            ),
        ];
        let expected = json!({
            "title": "Kiln", "slug": "first-firing", "excerpt": "Hot", "body": "A\n\n---\n\nB", "published": true,
            "components": [], "sources": [], "url": "https://site.test/blog/first-firing/",
        });
        for (path, text) in files {
            let post = post(path, text).unwrap().unwrap();
            assert_eq!((json!(post.settings), post.gate), (expected.clone(), Gate::AsItIs), "{path}");
        }
    }

    #[test]
    fn what_a_generator_would_hold_back_is_not_published() {
        let held = [
            ("a.md", "draft: true"),
            ("a.md", "published: no"),
            ("a.md", "date: 2027-01-02"),
            ("a.md", "expiryDate: 2026-12-31"),
            ("_drafts/a.md", ""),
            ("_posts/2027-02-01-a.md", ""),
        ];
        for (path, line) in held {
            let post = post(path, &format!("---\ntitle: A\n{line}\n---\n")).unwrap().unwrap();
            assert_eq!(post.settings["published"], false, "{path} {line}");
        }
    }

    #[test]
    fn each_mistake_has_its_line() {
        let cases = [
            ("---\ntitle: A\ndraft: perhaps\n---", "a.md:3: draft must be"),
            ("---\ntitle: A\nsummary: a: b\n---", "a.md:3: "),
            ("+++\ntitle = 'A'\ndraft = nope\n+++", "a.md:3: "),
            ("\n---\ntitle: A\n\nText", "a.md:2: the front matter that opens here"),
            ("---\nsummary: A\n---", "a.md:1: the front matter needs a title"),
        ];
        for (text, start) in cases {
            let message = post("a.md", text).err().unwrap().message;
            assert!(message.starts_with(start), "{message}");
        }
        assert!(post("README.md", "# Notes").unwrap().is_none());
    }
}
