//! API Gateway's rules for which route takes a request.

/// The path of the catch-all route, which gets the requests that no other route matches.
pub const DEFAULT_ROUTE: &str = "$default";

/// A route of the HTTP API and the binary behind it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// An HTTP method, or `ANY`.
    pub method: String,
    /// As in the template, such as `/api/forms/{form}`.
    pub path: String,
    pub function: String,
}

/// How specifically a route's segment matches a request's segment. More specific matches sort higher.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum MatchRank {
    Greedy,
    Variable,
    Literal,
}

/// The most specific path wins, and then a named method over `ANY`.
pub(super) fn select<'a>(routes: &'a [Route], method: &str, path: &str) -> Option<&'a Route> {
    (routes.iter())
        .filter(|route| route.method == method || route.method == "ANY")
        .filter_map(|route| Some((route, (match_ranks(&route.path, path)?, route.method == method))))
        .max_by(|(_, a), (_, b)| a.cmp(b))
        .map(|(route, _)| route)
}

fn match_ranks(pattern: &str, path: &str) -> Option<Vec<MatchRank>> {
    if pattern == DEFAULT_ROUTE {
        return Some(Vec::new());
    }
    let mut segments = path.split('/');
    let mut ranks = Vec::new();
    for part in pattern.split('/') {
        let segment = segments.next()?;
        if part.ends_with("+}") {
            ranks.push(MatchRank::Greedy);
            return Some(ranks);
        } else if part.starts_with('{') && !segment.is_empty() {
            ranks.push(MatchRank::Variable);
        } else if part == segment {
            ranks.push(MatchRank::Literal);
        } else {
            return None;
        }
    }
    segments.next().is_none().then_some(ranks)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_specific_route_wins() {
        let routes = [
            ("GET", "/a/{id}", "variable"),
            ("GET", "/a/b", "literal"),
            ("ANY", "/a/b", "any"),
            ("ANY", "/a/{proxy+}", "greedy"),
        ]
        .map(|(method, path, function)| Route {
            method: method.into(),
            path: path.into(),
            function: function.into(),
        });
        let function = |method, path| select(&routes, method, path).map(|route| &*route.function);

        assert_eq!(function("GET", "/a/b"), Some("literal"));
        assert_eq!(function("PUT", "/a/b"), Some("any"));
        assert_eq!(function("GET", "/a/c"), Some("variable"));
        assert_eq!(function("PUT", "/a/c"), Some("greedy"));
        assert_eq!(function("GET", "/a/b/c"), Some("greedy"));
        assert_eq!(function("GET", "/a"), None);
    }
}
