//! The manual: the README and `docs/`, from inside the binary, as HTML under `/manual/`.

use std::collections::HashMap;

use axum::http::header;
use axum::response::{Html, IntoResponse, Response};
use pulldown_cmark::{CowStr, Event, Options, Parser, Tag, TagEnd, html};

use super::assets;
use super::extract::Id;
use super::problem::Problem;

#[derive(rust_embed::Embed)]
#[folder = "docs"]
struct Docs;

const README: &str = include_str!("../../README.md");
const FRAME: &str = include_str!("manual.html");
const STYLE: &str = include_str!("manual.css");

pub async fn contents() -> Html<String> {
    page(README)
}

pub async fn file(Id(path): Id) -> Result<Response, Problem> {
    let absent = || Problem::not_found(format!("the manual has no page {path:?}"));
    if path == "style.css" {
        return Ok(([(header::CONTENT_TYPE, "text/css; charset=utf-8")], STYLE).into_response());
    }
    if path.starts_with("images/") {
        return Docs::get(&path).map(assets::embedded).ok_or_else(absent);
    }
    let source = Docs::get(&format!("{}.md", path.trim_end_matches(".md"))).ok_or_else(absent)?;
    Ok(page(&String::from_utf8_lossy(&source.data)).into_response())
}

fn page(markdown: &str) -> Html<String> {
    let options = Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH;
    let mut events: Vec<Event> = Parser::new_ext(markdown, options).collect();
    let headings = anchor_headings(&mut events);
    let title = to_html(headings.into_iter().take(1).map(|text| Event::Text(text.into())));
    Html(FRAME.replace("{title}", &title).replace("{content}", &to_html(relink(events))))
}

fn to_html<'a>(events: impl Iterator<Item = Event<'a>>) -> String {
    let mut text = String::new();
    html::push_html(&mut text, events);
    text
}

/// Gives each heading the id that GitHub would, and returns the headings' texts.
fn anchor_headings(events: &mut [Event]) -> Vec<String> {
    let (mut headings, mut uses) = (Vec::new(), HashMap::new());
    for at in 0..events.len() {
        let [Event::Start(Tag::Heading { id, .. }), rest @ ..] = &mut events[at..] else {
            continue;
        };
        let text: String = (rest.iter())
            .take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_))))
            .filter_map(|event| match event {
                Event::Text(text) | Event::Code(text) => Some(text.as_ref()),
                _ => None,
            })
            .collect();
        let mut slug = text.to_lowercase().replace(' ', "-");
        slug.retain(|c| c.is_alphanumeric() || matches!(c, '-' | '_'));
        *id = Some(match *uses.entry(slug.clone()).and_modify(|count| *count += 1).or_insert(0) {
            0 => slug.into(),
            repeat => format!("{slug}-{repeat}").into(),
        });
        headings.push(text);
    }
    headings
}

/// Points links at the served pages. One to a file that is not served is left as its text.
fn relink(events: Vec<Event<'_>>) -> impl Iterator<Item = Event<'_>> {
    let mut is_served = true;
    events.into_iter().filter_map(move |mut event| {
        match &mut event {
            Event::Start(Tag::Link { dest_url, .. }) => {
                let address = served_address(dest_url);
                is_served = address.is_some();
                *dest_url = address?;
            }
            Event::End(TagEnd::Link) if !is_served => return None,
            Event::Start(Tag::Image { dest_url, .. }) => {
                *dest_url = served_address(dest_url).unwrap_or_else(|| dest_url.clone());
            }
            _ => {}
        }
        Some(event)
    })
}

/// Where a link of the README or of a page leads, as seen from `/manual/`.
fn served_address(link: &str) -> Option<CowStr<'static>> {
    let (path, fragment) = link.split_at(link.find('#').unwrap_or(link.len()));
    let served = match path.trim_start_matches("docs/") {
        _ if path.is_empty() || path.contains(':') => path,
        "../README.md" => "./",
        path if Docs::get(path).is_none() => return None,
        image if image.starts_with("images/") => image,
        page => page.strip_suffix(".md")?,
    };
    Some(format!("{served}{fragment}").into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_get_the_anchors_of_github_and_links_stay_relative() {
        let Html(html) = page(
            "# A <b\n## The `rho` field: what's new?\n## Über_all - 2\n## A b\n\
            [x](docs/api.md#routes) [y](../README.md) [z](../src/lib.rs) [w](https://a.example/b.md)",
        );
        for part in [
            "<title>A &lt;b",
            r#"id="a-b""#,
            r#"id="the-rho-field-whats-new""#,
            r#"id="über_all---2""#,
            r#"id="a-b-1""#,
            r#"<a href="api#routes">x</a> <a href="./">y</a> z <a href="https://a.example/b.md">"#,
        ] {
            assert!(html.contains(part), "{part} is not in {html}");
        }
    }
}
