//! The core's layers: no import points up, and sibling modules form no cycle. Nothing of Postern's own uses a
//! deprecated path, and handlers reach the table only through the core's functions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use syn::visit::Visit;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

/// The core's top-level modules, lowest layer first.
const LAYERS: &[&[&str]] = &[&["types"], &["storage", "app"], &["http"], &["domain"], &["services"], &["jobs"]];

/// A module or an item, as its path from the crate's root.
type ItemPath = Vec<String>;

/// The source of each module of a crate.
type Sources = BTreeMap<ItemPath, String>;

#[derive(Default)]
struct References {
    /// The module being visited, which may be an inline one.
    module: ItemPath,
    paths: Vec<ItemPath>,
    /// What each name in the file's top-level `use` items stands for.
    imports: BTreeMap<String, ItemPath>,
}

impl References {
    /// `None` for a path that leads out of the crate.
    fn absolute(&self, path: &[String]) -> Option<ItemPath> {
        let parents = path.iter().take_while(|step| *step == "super").count();
        match path[0].as_str() {
            "crate" => Some(path[1..].to_vec()),
            "self" => Some([&self.module, &path[1..]].concat()),
            "super" => Some([&self.module[..self.module.len() - parents], &path[parents..]].concat()),
            _ => None,
        }
    }

    fn add_use(&mut self, prefix: &[String], tree: &syn::UseTree) {
        let with = |step: &syn::Ident| [prefix, &[step.to_string()]].concat();
        let path = match tree {
            syn::UseTree::Path(path) => return self.add_use(&with(&path.ident), &path.tree),
            syn::UseTree::Group(group) => return group.items.iter().for_each(|tree| self.add_use(prefix, tree)),
            syn::UseTree::Name(syn::UseName { ident }) | syn::UseTree::Rename(syn::UseRename { ident, .. }) => {
                if ident == "self" { prefix.to_vec() } else { with(ident) }
            }
            syn::UseTree::Glob(_) => prefix.to_vec(),
        };
        // A path with no `self::` in front is another crate's, or a child module's.
        let absolute = self.absolute(&path).unwrap_or_else(|| [&self.module[..], &path].concat());
        self.imports.insert(path[path.len() - 1].clone(), absolute.clone());
        self.paths.push(absolute);
    }
}

impl Visit<'_> for References {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let steps: Vec<_> = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
        self.paths.extend(self.absolute(&steps).filter(|_| steps.len() > 1));
        syn::visit::visit_path(self, path);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        self.module.push(item.ident.to_string());
        syn::visit::visit_item_mod(self, item);
        self.module.pop();
    }

    /// `pub(in crate::domain)` imports nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}
}

fn read_sources(folder: &Path, module: &[String], sources: &mut Sources) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let is_folders_own = ["mod", "lib"].contains(&name.as_str());
        let module = if is_folders_own { module.to_vec() } else { [module, &[name]].concat() };
        if path.is_dir() {
            read_sources(&path, &module, sources);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            sources.insert(module, std::fs::read_to_string(path).unwrap());
        }
    }
}

fn sources_in(folder: &str) -> Sources {
    let mut sources = Sources::new();
    read_sources(&Path::new(ROOT).join(folder), &[], &mut sources);
    sources
}

/// From each module to the modules that it uses. A re-exported item counts for the module that defines it.
fn dependencies(sources: &Sources) -> BTreeSet<(ItemPath, ItemPath)> {
    let parse = |(module, source): (&ItemPath, &String)| {
        let mut references = References { module: module.clone(), ..References::default() };
        references.visit_file(&syn::parse_file(source).unwrap());
        (module.clone(), references)
    };
    let files: BTreeMap<_, _> = sources.iter().map(parse).collect();
    let defining_module = |mut path: ItemPath| loop {
        let depth = (0..=path.len()).rfind(|&depth| files.contains_key(&path[..depth])).unwrap();
        match path.get(depth).and_then(|name| files[&path[..depth]].imports.get(name)) {
            Some(source) if *source != path => path = source.clone(),
            // All else at the crate's root comes from its glob import of the deprecated paths.
            _ if depth == 0 && !path.is_empty() => return vec!["deprecated".to_owned()],
            _ => return path[..depth].to_vec(),
        }
    };
    let checked = files.iter().filter(|(module, _)| module.first().is_some_and(|top| top != "deprecated"));
    let uses = checked.flat_map(|(module, file)| file.paths.iter().map(move |path| (module.clone(), path.clone())));
    uses.map(|(module, path)| (module, defining_module(path))).collect()
}

fn violations(sources: &Sources) -> Vec<String> {
    let layer = |module: &ItemPath| LAYERS.iter().position(|layer| layer.contains(&module[0].as_str()));
    let (mut violations, mut siblings) = (Vec::new(), BTreeSet::new());
    for (from, to) in dependencies(sources) {
        if layer(&to).is_none() || layer(&from) < layer(&to) {
            violations.push(format!("{} imports upwards, from {}", from.join("::"), to.join("::")));
        }
        // A module and its own children may use each other. `app` counts as a sibling of the modules in `storage`.
        let [from, to] = [from, to].map(|it| if it == ["app"] { vec!["storage".into(), "app".into()] } else { it });
        if let Some(depth) = from.iter().zip(&to).position(|(from, to)| from != to) {
            siblings.insert((from[..=depth].join("::"), to[..=depth].join("::")));
        }
    }
    // Removing the edges that start or end a chain, again and again, leaves only cycles.
    loop {
        let (before, edges) = (siblings.len(), siblings.clone());
        siblings
            .retain(|(from, to)| edges.iter().any(|edge| edge.0 == *to) && edges.iter().any(|edge| edge.1 == *from));
        if siblings.len() == before {
            break;
        }
    }
    violations.extend(siblings.iter().map(|(from, to)| format!("{from} is in a cycle with {to}")));
    violations
}

#[test]
fn imports_point_down_and_form_no_cycle() {
    assert_eq!(violations(&sources_in("shared/src")), Vec::<String>::new());
}

#[test]
fn an_upward_import_a_cycle_and_a_deprecated_path_are_each_found() {
    let cases = [
        ("storage::rate_limit", "use crate::domain::forms;", "storage::rate_limit imports upwards, from domain::forms"),
        ("types::ids", "fn f(_: &crate::App) {}", "types::ids imports upwards, from app"),
        ("domain::contacts::tags", "use super::ContactEdit;", "domain::contacts::tags is in a cycle with"),
        ("jobs", "use crate::table::Shelf;", "jobs imports upwards, from deprecated"),
    ];
    for (module, addition, expected) in cases {
        let mut sources = sources_in("shared/src");
        sources.get_mut(&module.split("::").map(str::to_owned).collect::<Vec<_>>()).unwrap().push_str(addition);
        assert!(violations(&sources).iter().any(|violation| violation.starts_with(expected)), "{addition}");
    }
}

#[test]
fn functions_use_no_deprecated_path_and_handlers_do_not_touch_the_table() {
    let deprecated = &sources_in("shared/src")[&vec!["deprecated".to_owned()]];
    let old_modules = deprecated.lines().filter_map(|line| line.strip_prefix("pub mod ")?.strip_suffix(" {"));
    let old_paths: Vec<_> = old_modules.map(|module| format!("postern_core::{module}::")).collect();
    assert!(old_paths.contains(&"postern_core::table::".to_owned()));
    for function in std::fs::read_dir(format!("{ROOT}/functions")).unwrap().map(|entry| entry.unwrap().file_name()) {
        let function = function.to_str().unwrap();
        for (module, source) in sources_in(&format!("functions/{function}/src")) {
            let uses_table = source.contains("app.table") || source.contains("REPO");
            assert!(!uses_table && !old_paths.iter().any(|path| source.contains(path)), "{function} {module:?}");
        }
    }
}
