//! Reads which paths of this crate a source file names, in `use` items and anywhere else.

use std::{fs, iter::Peekable, path::Path, slice::Iter};

use walkdir::WalkDir;

pub struct Source {
    /// Below `src`.
    pub path: String,
    pub module: Vec<String>,
    pub text: String,
}

pub fn sources() -> Vec<Source> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    let read = |file: &Path| {
        let path = file.strip_prefix(&root).unwrap().to_str().unwrap();
        Source::new(path, &fs::read_to_string(file).unwrap())
    };
    files
        .filter(|file| file.extension().is_some_and(|end| end == "rs"))
        .map(|it| read(&it))
        .collect()
}

impl Source {
    pub fn new(path: &str, text: &str) -> Self {
        let module = path.trim_end_matches(".rs").trim_end_matches("/mod").split('/');
        Self { path: path.into(), module: module.map(str::to_owned).collect(), text: text.into() }
    }

    /// Each path that starts with `crate` or `super`, from the crate's root.
    pub fn imports(&self) -> Vec<Vec<String>> {
        let (words, mut found) = (self.words(), Vec::new());
        let mut rest = words.iter().peekable();
        while let Some(word) = rest.peek() {
            if ["crate", "super"].contains(&word.as_str()) {
                read_tree(&mut rest, self.module.clone(), &mut found);
            } else if rest.next().unwrap() == "pub" && rest.peek().is_some_and(|next| *next == "(")
            {
                // A visibility names a module without using it.
                rest.find(|word| *word == ")");
            }
        }
        found
    }

    /// Names and punctuation, without comments and strings.
    pub fn words(&self) -> Vec<String> {
        let text = self.text.replace("'\\\\'", "").replace("'\"'", "");
        let (mut words, mut rest) = (Vec::new(), text.chars().peekable());
        let is_in_a_name = |c: &char| c.is_alphanumeric() || *c == '_';
        while let Some(first) = rest.next() {
            match first {
                '/' if rest.peek() == Some(&'/') => drop(rest.find(|c| *c == '\n')),
                '"' => {
                    while rest.find(|c| ['"', '\\'].contains(c)) == Some('\\') {
                        rest.next();
                    }
                }
                ':' if rest.next_if_eq(&':').is_some() => words.push("::".to_owned()),
                _ if is_in_a_name(&first) => {
                    let others = std::iter::from_fn(|| rest.next_if(is_in_a_name));
                    words.push([first].into_iter().chain(others).collect());
                }
                _ if first.is_whitespace() => {}
                _ => words.push(first.to_string()),
            }
        }
        words
    }
}

fn read_tree(
    rest: &mut Peekable<Iter<String>>,
    mut path: Vec<String>,
    found: &mut Vec<Vec<String>>,
) {
    loop {
        match rest.next().unwrap().as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "{" => {
                while rest.next_if(|word| *word == "}").is_none() {
                    read_tree(rest, path.clone(), found);
                    while rest.next_if(|word| *word != "," && *word != "}").is_some() {}
                    rest.next_if(|word| *word == ",");
                }
                return;
            }
            name => path.push(name.to_owned()),
        }
        if rest.next_if(|word| *word == "::").is_none() {
            return found.push(path);
        }
    }
}
