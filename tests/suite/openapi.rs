//! Compares the OpenAPI document with `template.yaml`. `make test-api` compares the document with real replies.

use std::collections::BTreeSet;

use crate::prelude::*;

#[test]
fn the_document_and_the_template_have_the_same_routes() {
    scenario(async |site| {
        let document = site.request("GET", "/api/v1/openapi.json").await.expect(200).json();
        let paths = document["paths"].as_object().unwrap().iter();
        let documented: BTreeSet<_> = paths
            .flat_map(|(path, item)| {
                item.as_object().unwrap().keys().map(move |method| (method.to_uppercase(), path.clone()))
            })
            .collect();
        let template = &site.aws.template;
        let named: BTreeSet<_> = (template.routes().iter())
            .filter(|route| {
                !["ANY", "HEAD", "OPTIONS"].contains(&route.method.as_str()) && route.function != "dashboard"
            })
            .map(|route| (route.method.clone(), route.path.clone()))
            .collect();
        assert_eq!(named.difference(&documented).collect::<Vec<_>>(), Vec::<&(String, String)>::new());

        // Every other documented route must reach a handler through the template's catch-all, and require a key.
        for (method, path) in documented.difference(&named).filter(|(_, path)| !path.ends_with("openapi.json")) {
            let path = path.replace(['{', '}'], "");
            assert_eq!(template.route(method, &path), Some("admin"), "{method} {path}");
            site.request(method, &path).await.refused(401, "key");
        }

        let text = document.to_string();
        for reference in text.split("#/components/schemas/").skip(1).map(|rest| rest.split('"').next().unwrap()) {
            assert!(document["components"]["schemas"].get(reference).is_some(), "{reference} is not defined");
        }
    });
}
