//! Guesses the standard fields that `field_map`, exact names and aliases did not identify: first from the vocabulary,
//! then from the values. A wrong guess is worse than none, so every guess must fit its value. Consent is never guessed.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::flatten::Answer;
use super::path::Path;
use super::value_shapes;
use crate::domain::forms::field_names::{self, EMAIL};
use crate::domain::forms::vocabulary::{Coverage, List, Words};
use crate::http::body;
use crate::types::email_address::EmailAddress;

/// Maps a standard field's key to the path of its value.
pub(super) type Paths = BTreeMap<String, Path>;

/// Bounded because a guessed field's name is stored again in its path. A whole question still fits as a name.
const MAX_NAME_BYTES: usize = 500;

struct Candidate<'a> {
    answer: Answer<'a>,
    names: Vec<Words>,
    /// The value, trimmed. It is empty if the value cannot be a standard field's, such as a ticked box.
    text: String,
    is_someone_elses: bool,
}

pub(super) struct FieldGuesser<'a> {
    candidates: Vec<Candidate<'a>>,
    /// Whether a field may be guessed from its value alone. False with a schema, which already says what each field is.
    by_value: bool,
    own_addresses: &'a [EmailAddress],
}

impl<'a> Candidate<'a> {
    fn new(answer: Answer<'a>, is_in_others_group: bool) -> Self {
        let value = body::sole(answer.value);
        let is_text = (value.is_string() || value.is_number()) && body::as_bool(value).is_none();
        let text = if is_text && !body::is_unset(value) { body::text(value).trim().to_owned() } else { String::new() };
        let names: Vec<_> = answer.names.iter().map(|name| Words::of(name)).collect();
        let is_someone_elses = is_in_others_group || names.iter().any(|name| name.contain(List::NotTheVisitor));
        Self { answer, names, text, is_someone_elses }
    }

    /// How strongly the field's names, or its input type, suggest the standard field `key`.
    fn coverage(&self, key: &str, form_filler: &[String]) -> Option<Coverage> {
        let named = self.names.iter().flat_map(|name| name.standard_fields(form_filler));
        let typed = self.answer.input_type.filter(|input_type| field_of_input(input_type) == Some(key));
        let coverages = named.filter(|(found, _)| *found == key).map(|(_, coverage)| coverage);
        let best = coverages.chain(typed.map(|_| Coverage::WithFiller)).min()?;
        let is_plain_field = best == Coverage::Whole && self.answer.is_top_level();
        (is_plain_field || !self.is_someone_elses).then_some(best)
    }

    fn address(&self) -> Option<EmailAddress> {
        self.text.contains('@').then(|| EmailAddress::parse(&self.text).ok())?
    }

    fn is_later_copy(&self) -> bool {
        self.answer.path.len() > 1
            && self.answer.path.last().is_some_and(|step| step.parse::<usize>().is_ok_and(|it| it > 0))
    }

    fn has_meaningless_name(&self) -> bool {
        self.names.iter().all(Words::are_meaningless)
    }
}

/// The standard field that a form builder's type of input stands for.
fn field_of_input(input_type: &str) -> Option<&'static str> {
    match input_type.to_ascii_lowercase().trim_start_matches("input_") {
        "email" => Some(EMAIL),
        "tel" | "phone" | "phone_number" => Some("phone"),
        _ => None,
    }
}

/// The only item, if there is exactly one.
fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

impl<'a> FieldGuesser<'a> {
    /// `answers` are the answers that have not been matched to a field yet.
    pub fn new(answers: impl Iterator<Item = Answer<'a>>, by_value: bool, own_addresses: &'a [EmailAddress]) -> Self {
        let mut groups = BTreeMap::new();
        let candidate = |answer: Answer<'a>| {
            let is_someone_elses = |step: &String| {
                *groups.entry(step.clone()).or_insert_with(|| Words::of(step).contain(List::NotTheVisitor))
            };
            let is_in_others_group = answer.container().iter().any(is_someone_elses);
            Candidate::new(answer, is_in_others_group)
        };
        let answers = answers.filter(|answer| answer.path.iter().all(|step| step.len() <= MAX_NAME_BYTES));
        Self { candidates: answers.map(candidate).collect(), by_value, own_addresses }
    }

    /// A field that is named like the visitor's email address but holds no valid address, and whether it was filled in.
    pub fn email_input(&self) -> Option<(Path, bool)> {
        let is_input = |it: &&Candidate| {
            let (is_blank, is_attempt) = (body::is_blank(it.answer.value), !it.text.contains(char::is_whitespace));
            match it.coverage(EMAIL, &[]) {
                Some(Coverage::Whole) => is_blank || !it.text.is_empty(),
                // `newsletter_email=weekly` is a choice, and not a mistyped address.
                Some(Coverage::WithFiller) => is_blank || it.text.contains(['@', '.']),
                Some(Coverage::Partial) => is_attempt && it.text.contains('@'),
                None => false,
            }
        };
        let inputs = self.candidates.iter().filter(|it| it.answer.is_top_level() && it.address().is_none());
        let best = inputs.filter(is_input).min_by_key(|it| it.text.is_empty());
        best.map(|it| (it.answer.path.clone(), !it.text.is_empty()))
    }

    /// The best-named field with a valid email address. `is_own` selects the site's own addresses or all the others.
    fn named_address(&self, least: Coverage, is_own: bool) -> Option<Path> {
        let ranked = self.candidates.iter().filter_map(|it| {
            let (address, coverage) = (it.address()?, it.coverage(EMAIL, &[])?);
            let is_wanted = coverage <= least && self.own_addresses.contains(&address) == is_own;
            (it.answer.is_top_level() && is_wanted).then_some((coverage, it))
        });
        ranked.min_by_key(|(coverage, _)| *coverage).map(|(_, it)| it.answer.path.clone())
    }

    /// The field that is clearly named as the visitor's address and holds a valid one.
    pub fn named_email(&self) -> Option<Path> {
        self.named_address(Coverage::WithFiller, false)
    }

    /// The only email address in the body that is neither the site's own nor a third party's. It may appear twice.
    fn only_email(&self) -> Option<Path> {
        let mut addresses = (self.candidates.iter().filter(|it| self.by_value && !it.is_someone_elses))
            .filter_map(|it| Some((it.address()?, &it.answer.path)))
            .filter(|(address, _)| !self.own_addresses.contains(address));
        let (first, path) = addresses.next()?;
        addresses.all(|(other, _)| other == first).then(|| path.clone())
    }

    /// Adds the email address to `paths` if it is missing. If the form has an email field with a mistake in it, the
    /// visitor must correct that field, because any other address in the body is probably not the visitor's.
    pub fn add_email(&self, paths: &mut Paths, has_email_input: bool) {
        if !paths.contains_key(EMAIL) {
            let is_open = || !has_email_input && self.email_input().is_none();
            let less_clear = || self.named_address(Coverage::Partial, false).or_else(|| self.only_email());
            // An owner who tests the form often types the address that the form notifies.
            let owners_test = || self.named_address(Coverage::WithFiller, true);
            let found = self.named_email().or_else(|| is_open().then(|| less_clear().or_else(owners_test))?);
            paths.extend(found.map(|path| (EMAIL.to_owned(), path)));
        }
    }

    /// Adds the other standard fields. They are chosen from the email field's siblings or, without an email field, from
    /// the innermost envelope.
    pub fn add_others(mut self, paths: &mut Paths, email: Option<&Answer>) {
        let containers = self.candidates.iter().filter(|it| it.answer.is_top_level()).map(|it| it.answer.container());
        let container = match email {
            Some(answer) => answer.container().to_vec(),
            None => {
                let rank = |container: &&[String]| {
                    (!container.iter().all(|it| field_names::is_envelope(it)), Reverse(container.len()))
                };
                containers.min_by_key(rank).unwrap_or_default().to_vec()
            }
        };
        self.candidates.retain(|it| !it.text.is_empty() && it.answer.container() == container);

        // In a form with `rsvp_email`, `rsvp_name` is the name.
        let email_names = email.iter().flat_map(|answer| &answer.names).map(|name| Words::of(name));
        let mut filler: Vec<_> = email_names.flat_map(|name| name.as_filler().cloned().collect::<Vec<_>>()).collect();
        let phone = self.assign(paths, "phone", |it| it.phone(&filler));
        filler.extend(phone.iter().flat_map(|it| &it.names).flat_map(Words::as_filler).cloned());

        // An input that repeats an earlier input's name was copied from that input, so the name is no evidence.
        for copy in self.candidates.iter_mut().filter(|it| it.is_later_copy()) {
            copy.names.clear();
        }
        for key in ["first_name", "last_name"] {
            self.assign(paths, key, |it| it.named(key, &filler, value_shapes::is_person_name));
        }
        let halves = ["first_name", "last_name"].iter().filter(|key| paths.contains_key(**key)).count();
        if halves < 2 {
            let address = email.and_then(|answer| body::sole(answer.value).as_str()).filter(|_| halves == 0);
            self.assign(paths, "name", |it| {
                it.named("name", &filler, value_shapes::is_person_name).or_else(|| it.name_in_address(address?))
            });
        }
        self.assign(paths, "company", |it| it.named("company", &filler, value_shapes::is_short_line));
        if !paths.contains_key("notes") {
            self.assign(paths, "message", |it| it.message(&filler));
        }
    }

    /// Gives `key` to the candidate at the position that `choose` returns, unless the key is taken.
    fn assign(
        &mut self,
        paths: &mut Paths,
        key: &str,
        choose: impl Fn(&Self) -> Option<usize>,
    ) -> Option<Candidate<'a>> {
        let position = if paths.contains_key(key) { None } else { choose(self) }?;
        let chosen = self.candidates.remove(position);
        paths.insert(key.to_owned(), chosen.answer.path.clone());
        Some(chosen)
    }

    fn positions(&self, wanted: impl Fn(&Candidate) -> bool) -> impl Iterator<Item = usize> {
        (0..self.candidates.len()).filter(move |&position| wanted(&self.candidates[position]))
    }

    fn best(&self, key: &str, filler: &[String], least: Coverage, fits: fn(&str) -> bool) -> Option<usize> {
        let coverage = |position: usize| Some((self.candidates[position].coverage(key, filler)?, position));
        let (coverage, position) = self.positions(|it| fits(&it.text)).filter_map(coverage).min()?;
        (coverage <= least).then_some(position)
    }

    /// Any short text fits a name or a company, so a partial match such as `pet_name` is not enough.
    fn named(&self, key: &str, filler: &[String], fits: fn(&str) -> bool) -> Option<usize> {
        self.best(key, filler, Coverage::WithFiller, fits)
    }

    fn phone(&self, filler: &[String]) -> Option<usize> {
        let is_phone = |it: &Candidate| it.has_meaningless_name() && value_shapes::is_unmistakable_phone(&it.text);
        let by_value = || only(self.positions(is_phone)).filter(|_| self.by_value);
        self.best("phone", filler, Coverage::Partial, value_shapes::is_phone).or_else(by_value)
    }

    /// Finds a name that the email address spells, such as "Ada Lovelace" with `ada.lovelace@example.com`. Without the
    /// address, the same text could be a town or a product.
    fn name_in_address(&self, address: &str) -> Option<usize> {
        let local_part = Words::of(address.split('@').next()?);
        let is_name = |it: &Candidate| {
            it.has_meaningless_name()
                && value_shapes::is_person_name(&it.text)
                && Words::of(&it.text).spell(&local_part)
        };
        only(self.positions(is_name)).filter(|_| self.by_value)
    }

    /// Prefers a few words in a field named like a message, then the only long text, then any text in a field named
    /// like a message.
    fn message(&self, filler: &[String]) -> Option<usize> {
        let may_be = |it: &Candidate| {
            let is_named_as_such = it.coverage("message", filler) == Some(Coverage::Whole);
            let is_other = it.names.iter().any(|name| name.contain(List::NotAMessage) || name.contain(List::Secret));
            (is_named_as_such || !is_other) && value_shapes::is_words(&it.text) && it.address().is_none()
        };
        let is_sentence = |it: &Candidate| may_be(it) && value_shapes::is_sentence(&it.text);
        let rank = |position: usize| {
            let it = &self.candidates[position];
            Some((it.coverage("message", filler)?, Reverse(it.text.len()), position))
        };
        let best = |wanted: &dyn Fn(&Candidate) -> bool, least: Coverage| {
            let (coverage, _, position) = self.positions(wanted).filter_map(rank).min()?;
            (coverage <= least).then_some(position)
        };
        let is_phrase = |it: &Candidate| may_be(it) && (is_sentence(it) || it.text.split_whitespace().nth(2).is_some());

        let is_long = |it: &Candidate| is_sentence(it) && value_shapes::length(&it.text) >= value_shapes::LONG_TEXT;
        let is_typed_in = |it: &Candidate| {
            let is_text_area = it.answer.input_type.is_some_and(|name| name.eq_ignore_ascii_case("textarea"));
            (may_be(it) && is_text_area) || (is_sentence(it) && it.text.contains(['.', '?', '!', '。', '？', '؟']))
        };
        let by_value = only(self.positions(is_long)).or_else(|| only(self.positions(is_typed_in)));
        (best(&is_phrase, Coverage::WithFiller).or_else(|| best(&is_sentence, Coverage::Partial)))
            .or(by_value.filter(|_| self.by_value))
            .or_else(|| best(&may_be, Coverage::WithFiller))
    }
}
