//! The layout of the library: no two modules need each other, and the checker needs no stage.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Name = Vec<String>;

/// Each module's paths that begin with `crate`, `super` or a child, from the crate's root on.
fn read(file: &Path, name: Name, modules: &mut BTreeMap<Name, Vec<Name>>) {
    let text = std::fs::read_to_string(file).unwrap();
    let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    let code: String =
        product.lines().map(|line| line.split("//").next().unwrap().to_owned() + "\n").collect();
    let children: Vec<&str> =
        code.lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';')).collect();
    let absolute = |path: Name| {
        let up = path.iter().take_while(|part| *part == "super").count();
        match path.first()?.as_str() {
            "crate" => Some(path[1..].to_vec()),
            first if up > 0 || children.contains(&first) => {
                Some([&name[..name.len() - up], &path[up..]].concat())
            }
            _ => None,
        }
    };
    modules.insert(name.clone(), paths(&code).into_iter().filter_map(absolute).collect());
    for child in children {
        let beside = file.with_file_name(child);
        let own = [beside.with_extension("rs"), beside.join("mod.rs")]
            .into_iter()
            .find(|path| path.exists());
        own.into_iter()
            .for_each(|own| read(&own, [&name[..], &[child.to_owned()]].concat(), modules));
    }
}

/// Every path with `::` in it, with braces multiplied out.
fn paths(code: &str) -> Vec<Name> {
    let spaced = code.replace("::{", " \u{1} ").replace("::", " \u{2} ");
    let spaced: String = spaced
        .chars()
        .flat_map(|c| match c.is_alphanumeric() || "_\u{1}\u{2}".contains(c) {
            true => vec![c],
            false => vec![' ', c, ' '],
        })
        .collect();
    let (mut found, mut open, mut path, mut goes_on) =
        (Vec::new(), Vec::<Name>::new(), Name::new(), false);
    for token in spaced.split_whitespace() {
        match token {
            "\u{1}" => open.push(std::mem::take(&mut path)),
            "\u{2}" => {}
            _ if goes_on => path.push(token.to_owned()),
            _ => {
                found.extend(Some(std::mem::take(&mut path)).filter(|path| path.len() > 1));
                match token {
                    "}" => drop(open.pop()),
                    "," => {}
                    _ => {
                        path = [open.last().cloned().unwrap_or_default(), vec![token.to_owned()]]
                            .concat()
                    }
                }
            }
        }
        goes_on = token == "\u{2}";
    }
    found
}

/// For each module, the siblings that it or its children need.
fn needs() -> BTreeMap<Name, BTreeSet<Name>> {
    let mut modules = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/lib.rs"), Vec::new(), &mut modules);
    let home = |path: &Name| {
        let depth =
            (0..=path.len()).rev().find(|&depth| modules.contains_key(&path[..depth])).unwrap();
        let mut home = path[..depth].to_vec();
        // A name that a module takes from a child is at home there.
        while let Some(child) = path.get(depth).and_then(|item| {
            let is_from_child = |own: &&Name| {
                own.starts_with(&home) && own.len() > home.len() + 1 && own.last() == Some(item)
            };
            let child = &modules[&home].iter().find(is_from_child)?[..=home.len()];
            modules.contains_key(child).then(|| child.to_vec())
        }) {
            home = child;
        }
        home
    };
    let mut needs: BTreeMap<Name, BTreeSet<Name>> = BTreeMap::new();
    for (user, paths) in &modules {
        for used in paths.iter().map(home) {
            if let Some(depth) = user.iter().zip(&used).position(|(a, b)| a != b) {
                needs.entry(user[..=depth].to_vec()).or_default().insert(used[..=depth].to_vec());
            }
        }
    }
    needs
}

#[test]
fn no_modules_need_each_other() {
    let mut needs = needs();
    assert!(needs[&vec!["compile".to_owned()]].contains(&vec!["check".to_owned()]));
    loop {
        let (left, needed): (BTreeSet<Name>, BTreeSet<Name>) =
            (needs.keys().cloned().collect(), needs.values().flatten().cloned().collect());
        needs.values_mut().for_each(|needs| needs.retain(|module| left.contains(module)));
        needs.retain(|module, needs| !needs.is_empty() && needed.contains(module));
        if needs.len() == left.len() {
            break;
        }
    }
    assert!(needs.is_empty(), "{needs:?}");
}

#[test]
fn the_checker_needs_neither_the_solver_nor_the_compiler() {
    let needs: Vec<String> =
        needs()[&vec!["check".to_owned()]].iter().map(|name| name.concat()).collect();
    assert!(needs.contains(&"graph".to_owned()), "{needs:?}");
    assert!(
        !needs.iter().any(|name| ["solve", "compile", "study"].contains(&name.as_str())),
        "{needs:?}"
    );
}
