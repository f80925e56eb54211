//! The template as it is deployed: each function names its built binary, and the API's parts are made one at a time.

use anyhow::{Context, Result};

use super::{SOURCE, Template};

/// API Gateway can answer `ConflictException` to simultaneous changes of one API, so each of these resources is made
/// to depend on the one before it.
const API_PARTS: [&str; 2] = ["    Type: AWS::ApiGatewayV2::Integration", "    Type: AWS::ApiGatewayV2::Route"];

/// Edits the text, because a YAML library would lose the comments and change how intrinsic functions are written.
pub fn prebuilt() -> Result<String> {
    let template = Template::load()?;
    let (mut output, mut resource, mut previous_part) = (Vec::new(), "", "Stage");
    for line in SOURCE.lines().filter(|line| *line != "    CodeUri: .") {
        output.push(line.to_owned());
        if let Some(name) = line.strip_prefix("  ").filter(|name| name.starts_with(char::is_alphabetic)) {
            resource = name.split(':').next().context("a resource has no name")?;
        } else if API_PARTS.contains(&line) {
            output.push(format!("    DependsOn: {previous_part}"));
            previous_part = resource;
        } else if line == "    Properties:" {
            let function = template.functions.iter().find(|(_, function)| function.logical_id == resource);
            output.extend(function.map(|(binary, _)| format!("      CodeUri: functions/{binary}")));
        }
    }
    Ok(output.join("\n") + "\n")
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::template::document::Document;

    #[test]
    fn each_function_has_its_binary_and_no_two_routes_are_made_at_once() {
        let (template, document) = (Template::load().unwrap(), Document::parse(&prebuilt().unwrap()).unwrap());
        for (binary, function) in &template.functions {
            let code = &document.0["Resources"][&function.logical_id]["Properties"]["CodeUri"];
            assert_eq!(*code, format!("functions/{binary}"));
        }
        let routes = document.resources("AWS::ApiGatewayV2::Route");
        let predecessors: BTreeSet<_> = routes.map(|(_, route)| route["DependsOn"].as_str().unwrap()).collect();
        assert_eq!(predecessors.len(), template.routes().len());
    }
}
